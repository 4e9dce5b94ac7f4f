rigscope_library(report_cameras LIGHT PUBLIC rigscope::report rigscope::camera rigscope::simulate_cameras)
