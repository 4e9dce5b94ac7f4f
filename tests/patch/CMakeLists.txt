rigscope_tests(patch FOLDERS files simulate LINK rigscope::patch hwy::hwy)
