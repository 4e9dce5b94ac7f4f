rigscope_program(rigscope-cameras rigscope::report_cameras rigscope::files_cameras)
