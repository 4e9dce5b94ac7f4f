rigscope_tests(laser OPTIMISED LINK rigscope::simulate_lasers)
