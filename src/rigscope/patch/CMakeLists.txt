rigscope_library(patch SIMD PUBLIC rigscope::core rigscope::image rigscope::camera)
# These have plain loops over pixels, which GCC vectorises only at -O3.
set_source_files_properties(
  blotches.cpp channel_fit.cpp frame.cpp patch_template.cpp plane.cpp search.cpp surface.cpp
  PROPERTIES COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-trapping-math")
