rigscope_tests(noise LINK rigscope::noise)
