rigscope_tests(core LINK rigscope::core)
