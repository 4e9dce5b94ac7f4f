#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "rigscope/core/statistics.hpp"

namespace rigscope::inertial {

/// value(item) for each item; `value` may also point to a member.
template <class Items, class Value>
[[nodiscard]] std::vector<double> values_of(const Items& items, const Value& value) {
  std::vector<double> values;
  values.reserve(items.size());
  for (const auto& item : items) values.push_back(std::invoke(value, item));
  return values;
}

/// The median difference of successive items' `time`.
template <class Timed>
[[nodiscard]] double median_step(const std::vector<Timed>& items) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < items.size(); ++i) steps.push_back(items[i].time - items[i - 1].time);
  return median(std::move(steps));
}

/// How many samples `step` apart fill `seconds`. The cap keeps an absurd rate from overflowing.
[[nodiscard]] inline std::size_t samples_in(double seconds, double step, double fewest = 1) {
  return static_cast<std::size_t>(std::clamp(seconds / step, fewest, 1e6));
}

}  // namespace rigscope::inertial
