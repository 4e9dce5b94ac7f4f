rigscope_tests(inertial LINK rigscope::simulate_fusion)
