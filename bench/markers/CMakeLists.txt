rigscope_benchmark(markers_bench rigscope::camera)
