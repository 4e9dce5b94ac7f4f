# A project of its own, which links an installed rigscope's noise module and nothing else.
cmake_minimum_required(VERSION 3.16)
project(print_noise CXX)

find_package(rigscope 0.1 REQUIRED COMPONENTS noise)

add_executable(print_noise print_noise.cpp)
target_link_libraries(print_noise PRIVATE rigscope::noise)
