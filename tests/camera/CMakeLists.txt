rigscope_tests(camera LINK rigscope::simulate_cameras opencv_core opencv_calib3d)
