rigscope_tests(files LINK rigscope::files)
