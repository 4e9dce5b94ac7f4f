rigscope_library(report_noise LIGHT PUBLIC rigscope::report rigscope::noise)
