rigscope_library(demo_cameras LIGHT
  PUBLIC rigscope::camera
  HEADERS demo.hpp report.hpp)
