rigscope_library(camera PUBLIC rigscope::core rigscope::image PRIVATE Ceres::ceres)
