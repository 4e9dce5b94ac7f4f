rigscope_tests(cli_noise LINK rigscope::files_noise yaml-cpp RUNS rigscope)
