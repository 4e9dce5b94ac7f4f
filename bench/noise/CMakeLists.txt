rigscope_benchmark(noise_accuracy rigscope::simulate_noise)
rigscope_benchmark(noise_speed rigscope::noise)
