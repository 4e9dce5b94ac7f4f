rigscope_tests(patch LINK rigscope::patch rigscope::simulate_patches hwy::hwy)
