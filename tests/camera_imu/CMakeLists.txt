rigscope_tests(camera_imu OPTIMISED LINK rigscope::camera_imu rigscope_recording_samples opencv_core yaml-cpp)
