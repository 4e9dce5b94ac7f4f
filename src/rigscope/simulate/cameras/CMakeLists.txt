rigscope_library(simulate_cameras PUBLIC rigscope::camera)
set_source_files_properties(renderer.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-ftree-vectorize>)
