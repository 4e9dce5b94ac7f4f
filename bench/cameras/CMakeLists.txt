rigscope_benchmark(cameras_bench rigscope::camera)
