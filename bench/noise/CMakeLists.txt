rigscope_benchmark(noise_accuracy rigscope::noise)
rigscope_benchmark(noise_speed rigscope::noise)
