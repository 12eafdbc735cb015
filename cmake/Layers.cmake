# Builds the current folder as the library `name`.
#
# Its headers are reachable as "<folder>/x.h" through a link that only its users have on their include path,
# so an include that goes against the layering does not compile.
function(mbp_layer name)
  cmake_parse_arguments(ARG "" "" "USES;PRIVATE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/(main\\.cpp$|node_modules/)")

  file(RELATIVE_PATH folder "${PROJECT_SOURCE_DIR}" "${CMAKE_CURRENT_SOURCE_DIR}")
  string(REGEX REPLACE "^(lib|tests)/" "" folder "${folder}")
  set(root "${PROJECT_BINARY_DIR}/layers/${name}")
  get_filename_component(parent "${root}/${folder}" DIRECTORY)
  file(MAKE_DIRECTORY "${parent}")
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${root}/${folder}" SYMBOLIC)

  if(NOT sources)
    add_library(${name} INTERFACE)
    target_include_directories(${name} INTERFACE "${root}")
    target_link_libraries(${name} INTERFACE ${ARG_USES})
    return()
  endif()
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC "${root}")
  target_link_libraries(${name} PUBLIC ${ARG_USES} PRIVATE ${ARG_PRIVATE})
endfunction()

# For a folder that every request passes. Its time goes into many small calls, of which -O3 inlines more.
function(mbp_optimise_for_speed)
  add_compile_options("$<$<CONFIG:Release>:-O3;-fno-plt>")
endfunction()

# For a large folder of the daemon that no request passes. Nearly all of a program's code counts towards its memory.
function(mbp_optimise_for_size)
  add_compile_options("$<$<CONFIG:Release>:-Os>")
endfunction()

# For a folder that is off the data path. Under the sanitizers, optimising it takes longer than all its tests.
function(mbp_skip_optimising_when_sanitized)
  if(MBP_SANITIZE)
    add_compile_options(-O0)
  endif()
endfunction()

# Builds the current folder as the GoogleTest program `name`, linked with the libraries that follow.
function(mbp_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${ARGN} mbp_test_support GTest::gtest_main)
  if(MBP_FUZZ)
    # These are for the product's code, and would make the tests' own a third slower to compile.
    target_compile_options(${name} PRIVATE -fno-sanitize=undefined,fuzzer-no-link)
  endif()
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)
endfunction()
