rigscope_tests(cli_cameras LINK rigscope::files RUNS rigscope rigscope-vision)
