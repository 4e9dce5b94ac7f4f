rigscope_tests(cli_patches LINK rigscope::files rigscope::image rigscope::recording RUNS rigscope rigscope-vision)
