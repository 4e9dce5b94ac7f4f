rigscope_library(report_cameras LIGHT PUBLIC rigscope::report rigscope::files_cameras)
