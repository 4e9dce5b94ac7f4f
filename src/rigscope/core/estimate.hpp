#pragma once

#include "rigscope/core/constants.hpp"

namespace rigscope {

/// A value with its 95% interval.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;

  /// For a normally distributed error.
  [[nodiscard]] static Estimate from_deviation(double mean, double deviation) {
    return {mean, mean - z95 * deviation, mean + z95 * deviation};
  }
  /// For a term that the data does not show.
  [[nodiscard]] static Estimate absent(double upper_bound) { return {0, 0, upper_bound}; }

  [[nodiscard]] bool is_absent() const { return value == 0 && low == 0; }
  [[nodiscard]] bool contains(double x) const { return low <= x && x <= high; }
  /// The standard deviation of a normal error with an interval this wide.
  [[nodiscard]] double deviation() const { return (high - low) / (2 * z95); }
  /// In another unit; `factor` is positive.
  [[nodiscard]] Estimate scaled(double factor) const {
    return {value * factor, low * factor, high * factor};
  }
};

}  // namespace rigscope
