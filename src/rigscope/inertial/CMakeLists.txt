rigscope_library(inertial PUBLIC rigscope::core)
