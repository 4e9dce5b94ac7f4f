rigscope_library(report LIGHT PUBLIC rigscope::core)
