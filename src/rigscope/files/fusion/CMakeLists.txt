rigscope_library(files_fusion LIGHT PUBLIC rigscope::fusion rigscope::files rigscope::recording
                 PRIVATE rigscope::files_noise)
