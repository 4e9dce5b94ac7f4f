rigscope_tests(image LINK rigscope::camera rigscope::files opencv_core opencv_imgcodecs opencv_aruco
                          rigscope_recording_samples)
