rigscope_program(rigscope rigscope::cli_recording)
