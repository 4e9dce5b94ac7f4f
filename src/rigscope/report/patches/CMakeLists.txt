rigscope_library(report_patches LIGHT PUBLIC rigscope::report rigscope::patch rigscope::simulate_patches)
