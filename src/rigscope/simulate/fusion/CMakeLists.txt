rigscope_library(simulate_fusion LIGHT PUBLIC rigscope::fusion)
