rigscope_library(simulate_lasers PUBLIC rigscope::laser)
