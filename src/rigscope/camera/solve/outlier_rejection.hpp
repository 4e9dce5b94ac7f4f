#pragma once

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

/// Takes a roughly adjusted bundle to its least-squares solution. In turns, it estimates each
/// camera's noise, sets aside views and corners that lie more than `sigmas` deviations out, and
/// adjusts again. With `sigmas` 0 it only weights the cameras. `fit_dents` is as in
/// board_dents.hpp.
void adjust_without_outliers(Bundle& bundle, double sigmas, bool fit_dents);

}  // namespace rigscope::camera
