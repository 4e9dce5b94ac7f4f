rigscope_library(cli_recording LIGHT PUBLIC rigscope::cli rigscope::recording
                 PRIVATE rigscope::files_recording rigscope::report_recording)
