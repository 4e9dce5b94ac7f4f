rigscope_tests(report LINK rigscope::report)
