rigscope_tests(fusion OPTIMISED LINK rigscope::simulate_fusion)
