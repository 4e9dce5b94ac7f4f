rigscope_tests(inertial LINK rigscope::inertial)
