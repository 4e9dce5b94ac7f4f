#pragma once

#include <vector>

#include "rigscope/patch/match/kernels.hpp"

namespace rigscope::patch {

/// Finds areas of a patch that fit far worse than the rest. Something in front of the patch often
/// differs too little for any one pixel to be an outlier, but 25 pixels together give it away.
class Blotches {
 public:
  void clear() { found_ = false; }

  /// `root_weight` is 0 where there is no residual. A residual is expected to have the deviation
  /// sqrt(scale^2 + (misalignment * gradient)^2).
  void find(const kernels::Grid& grid, const kernels::Reference& reference, const float* residual,
            const float* root_weight, const kernels::Biweight& expected);

  /// Zeroes the weights in the blotches.
  void apply(float* root_weight) const;

 private:
  bool found_ = false;
  std::vector<float> misfit_;
  std::vector<float> row_sums_;
  std::vector<float> keep_;
};

}  // namespace rigscope::patch
