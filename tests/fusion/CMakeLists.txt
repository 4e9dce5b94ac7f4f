rigscope_tests(fusion LINK rigscope::simulate_fusion)
