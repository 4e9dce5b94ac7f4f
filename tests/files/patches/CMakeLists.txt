rigscope_tests(files_patches LINK rigscope::files_patches rigscope::recording)
