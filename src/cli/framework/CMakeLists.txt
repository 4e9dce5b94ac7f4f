rigscope_library(cli LIGHT PUBLIC rigscope::files rigscope::report PRIVATE CLI11::CLI11)
