rigscope_library(files_cameras LIGHT PUBLIC rigscope::files rigscope::camera PRIVATE rigscope::recording yaml-cpp)
