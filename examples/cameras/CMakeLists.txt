# A project of its own, which links an installed rigscope's camera modules.
cmake_minimum_required(VERSION 3.16)
project(print_baselines CXX)

find_package(rigscope 0.1 REQUIRED COMPONENTS cameras)

add_executable(print_baselines print_baselines.cpp)
target_link_libraries(print_baselines PRIVATE rigscope::camera)
