rigscope_tests(noise LINK rigscope::simulate_noise)
