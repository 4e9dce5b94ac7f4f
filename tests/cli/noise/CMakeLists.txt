rigscope_tests(cli_noise LINK rigscope::noise yaml-cpp RUNS rigscope)
