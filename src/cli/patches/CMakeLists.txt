rigscope_program(rigscope-patches rigscope::report_patches rigscope::files_patches)
