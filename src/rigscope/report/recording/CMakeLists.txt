rigscope_library(report_recording LIGHT PUBLIC rigscope::report rigscope::recording)
