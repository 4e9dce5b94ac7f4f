cmake_minimum_required(VERSION 3.25)
project(
  rigscope
  VERSION 0.1.0
  DESCRIPTION "Measure the noise of a motion-tracking rig, calibrate it, and track with it"
  LANGUAGES NONE)

set(RIGSCOPE_JOBS all
    CACHE STRING "Jobs to build, or `all`. `noise` and `fusion` do not need OpenCV")
option(RIGSCOPE_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(RIGSCOPE_BENCHMARKS "Add the benchmark programs (target `benchmarks`)" ${PROJECT_IS_TOP_LEVEL})
option(RIGSCOPE_BATCHES "Compile each folder as one file: a quicker first build, slower edits" OFF)
option(RIGSCOPE_PYTHON "Build the Python package, in build/python" OFF)

include(cmake/Jobs.cmake)
include(cmake/Packages.cmake)
include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

foreach(folder IN LISTS RIGSCOPE_LIBRARY_FOLDERS)
  rigscope_add_folder(src/rigscope/${folder})
endforeach()
include(cmake/Released.cmake)
add_subdirectory(src/cli)
if(RIGSCOPE_PYTHON)
  add_subdirectory(python)
endif()
include(cmake/Install.cmake)

if(RIGSCOPE_TESTS)
  enable_testing()
  foreach(folder IN ITEMS support ${RIGSCOPE_LIBRARY_FOLDERS})
    rigscope_add_folder(tests/${folder})
  endforeach()
  foreach(folder IN ITEMS recording ${RIGSCOPE_ENABLED_JOBS})
    rigscope_add_folder(tests/cli/${folder})
  endforeach()
endif()

if(RIGSCOPE_BENCHMARKS)
  add_custom_target(benchmarks)
  foreach(folder IN ITEMS recording ${RIGSCOPE_ENABLED_JOBS})
    rigscope_add_folder(bench/${folder})
  endforeach()
endif()
