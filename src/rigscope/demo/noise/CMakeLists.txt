rigscope_library(demo_noise LIGHT
  PUBLIC rigscope::noise
  HEADERS demo.hpp)
