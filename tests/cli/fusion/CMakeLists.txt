rigscope_tests(cli_fusion LINK rigscope::files_fusion RUNS rigscope rigscope-fusion)
