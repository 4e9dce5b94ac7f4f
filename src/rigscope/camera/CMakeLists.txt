rigscope_library(camera PUBLIC rigscope::core rigscope::image PRIVATE Ceres::ceres)
# The one pass over every pixel relies on the compiler's vectoriser.
set_source_files_properties(spot_seeds.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
