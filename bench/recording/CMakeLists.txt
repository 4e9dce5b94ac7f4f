rigscope_benchmark(time_reading rigscope::recording)
