# Builds the examples and commands of the release in RELEASE against an installed rigscope.
cmake_minimum_required(VERSION 3.25)
project(released_programs C CXX)

find_package(rigscope 0.1 REQUIRED COMPONENTS noise fusion cameras lasers patches tool_demo)
find_package(CLI11 REQUIRED)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
include_directories(${RELEASE}/src)

# The commands' own CMakeLists.txt files call these, and name the targets that they link.
function(rigscope_library name)
  cmake_parse_arguments(arg "LIGHT" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB sources *.cpp)
  add_library(${name} STATIC ${sources})
  add_library(rigscope::${name} ALIAS ${name})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE} fmt::fmt)
endfunction()

function(rigscope_program name)
  file(GLOB sources *.cpp)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE rigscope::cli ${ARGN} fmt::fmt)
endfunction()

# This one was never installed.
add_library(rigscope::report_tool_demo ALIAS rigscope::demo_fuse)

foreach(folder IN ITEMS framework recording noise main cameras fusion lasers patches tool_demo)
  add_subdirectory(${RELEASE}/src/cli/${folder} ${folder})
endforeach()
