rigscope_tests(inertial LINK rigscope::fusion)
