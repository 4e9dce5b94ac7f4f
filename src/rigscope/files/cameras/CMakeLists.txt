rigscope_library(files_cameras LIGHT PUBLIC rigscope::files rigscope::simulate_cameras PRIVATE rigscope::recording yaml-cpp)
