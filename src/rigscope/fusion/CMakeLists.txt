rigscope_library(fusion SIMD PUBLIC rigscope::inertial)
