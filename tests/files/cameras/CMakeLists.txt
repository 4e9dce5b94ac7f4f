rigscope_tests(files_cameras LINK rigscope::files_cameras rigscope::simulate_cameras rigscope::recording opencv_core)
