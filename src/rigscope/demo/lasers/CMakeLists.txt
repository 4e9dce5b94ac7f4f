rigscope_library(demo_lasers LIGHT
  PUBLIC rigscope::laser
  HEADERS demo.hpp)
