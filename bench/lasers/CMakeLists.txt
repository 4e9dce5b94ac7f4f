rigscope_benchmark(laser_trials rigscope::laser rigscope::report rigscope::files)
rigscope_benchmark(laser_subsets rigscope::laser)
