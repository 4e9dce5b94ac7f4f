rigscope_library(files_noise LIGHT PUBLIC rigscope::files rigscope::noise)
