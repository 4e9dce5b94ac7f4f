rigscope_library(camera SIMD PUBLIC rigscope::core rigscope::image PRIVATE Ceres::ceres)
# The passes over pixels rely on the compiler's vectoriser.
set_source_files_properties(spot_seeds.cpp edge_tip.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
