rigscope_tests(camera FOLDERS files LINK rigscope::camera opencv_core opencv_calib3d)
