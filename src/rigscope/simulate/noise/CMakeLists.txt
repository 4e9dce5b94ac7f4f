rigscope_library(simulate_noise PUBLIC rigscope::noise)
