rigscope_tests(cli_tool_demo LINK rigscope::files RUNS rigscope rigscope-vision)
