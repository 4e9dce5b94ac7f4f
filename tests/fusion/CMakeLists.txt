rigscope_tests(fusion OPTIMISED LINK rigscope::fusion)
