rigscope_library(simulate_patches PUBLIC rigscope::patch)
