#pragma once

#include "rigscope/patch/match/kernels.hpp"

namespace rigscope::patch {

/// Writes 0 to `mask` in areas of a patch that fit far worse than the rest, and else 1. Something
/// in front of the patch often differs too little for any one pixel to be an outlier, but 25 pixels
/// together give it away. `root_weight` is 0 where there is no residual.
void find_occlusion_mask(kernels::Grid grid, kernels::Reference reference, const float* residual,
                         const float* root_weight, const kernels::Biweight& expected, float* mask);

}  // namespace rigscope::patch
