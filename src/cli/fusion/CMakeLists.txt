rigscope_program(rigscope-fusion rigscope::cli_recording rigscope::files_fusion rigscope::report_fusion
                 rigscope::simulate_fusion)
