rigscope_library(report_fusion LIGHT PUBLIC rigscope::fusion rigscope::report)
