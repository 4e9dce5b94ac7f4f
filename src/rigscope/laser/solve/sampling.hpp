#pragma once

#include <numeric>
#include <span>

#include "rigscope/core/pose.hpp"

namespace rigscope::laser {

/// The SD of a laser's drawn position, in typical offsets: wider, as the prior has heavy tails.
inline constexpr double offset_spread = 1.5;

/// A normal draw with covariance root rootᵀ.
[[nodiscard]] inline Vector6 random_step(const Matrix6& root, Random& random) {
  Vector6 unit;
  for (double& value : unit) value = random.normal();
  return root * unit;
}

/// An index, with probability proportional to its weight.
[[nodiscard]] inline std::size_t weighted_index(std::span<const double> weights, Random& random) {
  double left = random.uniform(0, std::accumulate(weights.begin(), weights.end(), 0.0));
  std::size_t index = 0;
  while (index + 1 < weights.size() && (left -= weights[index]) >= 0) ++index;
  return index;
}

}  // namespace rigscope::laser
