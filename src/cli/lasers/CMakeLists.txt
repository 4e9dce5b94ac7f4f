rigscope_program(rigscope-lasers rigscope::report_lasers rigscope::files_lasers rigscope::simulate_lasers
                 rigscope::recording)
