#pragma once

#include <array>
#include <cstddef>

namespace rigscope::patch {

/// Newey and West's ⌊4 (N / 100)^(2/9)⌋.
[[nodiscard]] std::size_t hac_lag(std::size_t observations);

/// The trace of the covariance of the six affine parameters, indexed by Estimator.
using Traces = std::array<double, 3>;

/// The paper's F test of whether the three covariance estimators agree (its table 2).
struct Homogeneity {
  double least_over_middle = 0;
  double least_over_greatest = 0;
  double low = 0;  ///< The acceptance region, at 5%.
  double high = 0;
  bool accepted = false;
};

[[nodiscard]] Homogeneity test_homogeneity(const Traces& traces);

}  // namespace rigscope::patch
