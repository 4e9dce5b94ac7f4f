rigscope_benchmark(cameras_bench rigscope::camera)
add_subdirectory(../markers markers) # Markers belong to this job, and have their own figures.
