rigscope_tests(cli_recording LINK rigscope::files RUNS rigscope)
