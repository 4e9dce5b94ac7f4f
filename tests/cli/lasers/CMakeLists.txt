rigscope_tests(cli_lasers LINK rigscope::files RUNS rigscope rigscope-vision)
