rigscope_tests(image LINK rigscope::simulate_cameras rigscope::files opencv_core opencv_imgcodecs opencv_aruco)
