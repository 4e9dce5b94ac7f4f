set(peers opencv_core opencv_imgproc opencv_video)
rigscope_benchmark(patches_experiments rigscope::patch ${peers})
rigscope_benchmark(patches_recordings rigscope::patch rigscope::files opencv_calib3d ${peers})
rigscope_benchmark(patches_speed rigscope::patch ${peers})
