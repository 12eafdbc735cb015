# Debian's Python modules belong to Debian's interpreter, which may not be first on the PATH.
find_program(MBP_PYTHON python3 HINTS /usr/bin REQUIRED)

add_executable(modbus_server programs/modbus_server.cpp)
target_link_libraries(modbus_server PRIVATE PkgConfig::libmodbus Threads::Threads)
set_target_properties(modbus_server PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")

foreach(preload shifted_clock silent_resolver stalled_adapter stalled_disk)
  add_library(${preload} MODULE programs/${preload}.cpp)
  # They are called before a sanitizer has set itself up.
  target_compile_options(${preload} PRIVATE -fno-sanitize=all)
  target_link_options(${preload} PRIVATE -fno-sanitize=all)
  set_target_properties(${preload} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
endforeach()

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file ${files})
  get_filename_component(name "${file}" NAME_WE)
  string(REGEX REPLACE "^test_" "system." name "${name}")
  add_test(NAME ${name} COMMAND "${MBP_PYTHON}" -B -m pytest "${file}")
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "MBP_BIN_DIR=${CMAKE_RUNTIME_OUTPUT_DIRECTORY};MBP_SANITIZE=${MBP_SANITIZE}" LABELS system TIMEOUT 600)
endforeach()

# A sanitized build is not packaged. Without ccache, the clone compiles everything again.
set_tests_properties(system.clone system.package system.service_unit PROPERTIES LABELS "system;packaging" TIMEOUT 2400)
