rigscope_library(demo_fuse LIGHT
  PUBLIC rigscope::fusion rigscope::camera
  HEADERS demo.hpp report.hpp)
