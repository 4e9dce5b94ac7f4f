rigscope_tests(simulate_patches LINK rigscope::simulate_patches)
