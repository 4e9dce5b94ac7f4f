rigscope_library(demo_patches LIGHT
  PUBLIC rigscope::patch
  HEADERS demo.hpp report.hpp)
