rigscope_library(files_lasers LIGHT PUBLIC rigscope::files_cameras rigscope::laser rigscope::simulate_lasers PRIVATE rigscope::recording)
