rigscope_tests(laser OPTIMISED FOLDERS files LINK rigscope::laser rigscope_recording_samples)
