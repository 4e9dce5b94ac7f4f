rigscope_benchmark(laser_trials rigscope::simulate_lasers rigscope::report rigscope::files)
