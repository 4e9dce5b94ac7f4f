rigscope_library(core
  PUBLIC Eigen3::Eigen fmt::fmt
  PRIVATE Boost::headers TBB::tbb FastFloat::fast_float
  HEADERS constants.hpp distributions.hpp error.hpp estimate.hpp format.hpp least_squares.hpp
          linear_algebra.hpp parallel.hpp pose.hpp progress.hpp quoting.hpp random.hpp
          statistics.hpp text.hpp units.hpp version.hpp)

set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS RIGSCOPE_VERSION="${PROJECT_VERSION}")
