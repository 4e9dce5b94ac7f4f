rigscope_benchmark(cameras_bench rigscope::simulate_cameras rigscope::files_cameras)
