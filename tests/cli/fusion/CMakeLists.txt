rigscope_tests(cli_fusion LINK rigscope::fusion RUNS rigscope)
