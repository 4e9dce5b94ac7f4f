rigscope_library(core PUBLIC Eigen3::Eigen PRIVATE Boost::headers TBB::tbb FastFloat::fast_float)
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS RIGSCOPE_VERSION="${PROJECT_VERSION}")
