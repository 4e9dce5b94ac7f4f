rigscope_library(report_lasers LIGHT PUBLIC rigscope::report rigscope::laser PRIVATE rigscope::files_lasers)
