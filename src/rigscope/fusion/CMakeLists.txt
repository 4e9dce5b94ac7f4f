rigscope_library(fusion PUBLIC rigscope::inertial)
