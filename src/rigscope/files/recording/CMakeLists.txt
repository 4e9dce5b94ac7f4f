rigscope_library(files_recording LIGHT PUBLIC rigscope::files rigscope::recording)
