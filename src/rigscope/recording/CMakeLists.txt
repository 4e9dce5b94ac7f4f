rigscope_library(recording PUBLIC rigscope::core)
