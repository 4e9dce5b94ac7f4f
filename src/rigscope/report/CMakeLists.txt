rigscope_library(report LIGHT
  PUBLIC rigscope::core
  HEADERS document.hpp figure.hpp)
