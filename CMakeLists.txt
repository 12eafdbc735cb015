cmake_minimum_required(VERSION 3.25)

find_program(CCACHE ccache)
if(CCACHE)
  # With a base folder, all checkouts share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env "CCACHE_BASEDIR=${CMAKE_CURRENT_SOURCE_DIR}" "${CCACHE}" CACHE STRING "")
endif()
set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug")
set(CMAKE_CXX_FLAGS_RELEASE "-O2" CACHE STRING "")
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile each target as one unit")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0 CACHE STRING "")

project(mbpbridge VERSION 1.1.0 LANGUAGES CXX)

include(CTest)
include(cmake/Compiler.cmake)
include(cmake/Libraries.cmake)
include(cmake/Layers.cmake)

# Each layer may include only those above it.
foreach(layer lib/base lib/io lib/json lib/tar modbus mbplus/bus mbplus/sim mbplus/link scripting routing config
              journal survey/text survey/report survey/capture web daemon tools)
  add_subdirectory(${layer})
endforeach()
add_subdirectory(packaging)

if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
