#pragma once

#include <algorithm>

#include <vector>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::inertial {

/// The median difference of successive items' `time`.
template <class Timed>
[[nodiscard]] double median_step(const std::vector<Timed>& items) {
  return median(differences(values_of(items, &Timed::time)));
}

/// How many samples `step` apart fill `seconds`. The cap keeps an absurd rate from overflowing.
[[nodiscard]] inline std::size_t samples_in(double seconds, double step, double fewest = 1) {
  return static_cast<std::size_t>(std::clamp(seconds / step, fewest, 1e6));
}

}  // namespace rigscope::inertial
