#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace rigscope::noise {

/// A one-sided density per cycle/sample, at k / segment cycles per sample for k <= segment / 2.
struct Welch {
  std::size_t segment = 0;
  std::vector<double> density;  ///< Unbiased, whatever the gaps.
  std::vector<double> leakage;  ///< What the gaps added before the correction; smooth.
  double present = 0;           ///< Samples that count, after the taper at the ends.
  /// Degrees of freedom that each ordinate adds to a wide band. A lone ordinate has
  /// `lone_ordinate_gain` times as many, because it shares them with its neighbours.
  double dof_per_ordinate = 0;
};
inline constexpr double lone_ordinate_gain = 1.6;

/// Welch's method with sine windows that overlap by half, so that all samples count equally.
/// Gaps (NaN) enter as zeros; dividing each lag's sum by its number of pairs undoes their effect.
/// `segment` is a multiple of 4.
[[nodiscard]] Welch welch(std::span<const float> samples, std::size_t segment);

}  // namespace rigscope::noise
