rigscope_program(rigscope rigscope::cli_recording rigscope::cli_noise)
