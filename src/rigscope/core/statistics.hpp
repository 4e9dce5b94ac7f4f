#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace rigscope {

// Every function here skips missing (NaN) values, and gives NaN when none is left.

/// Turns a normal sample's median absolute deviation into its standard deviation.
inline constexpr double sd_per_mad = 1.482602218505602;

struct Moments {
  std::size_t count = 0;  ///< Values that are not missing.
  double mean = 0;
  double sd = 0;  ///< With count - 1 degrees of freedom; 0 for a single value.
  double min = 0;
  double max = 0;
};

/// Keeps its precision when the mean is many times the spread.
[[nodiscard]] Moments moments(std::span<const double> values);
[[nodiscard]] double root_mean_square(std::span<const double> values);
/// Interpolates between order statistics, for 0 <= p <= 1.
[[nodiscard]] double quantile(std::vector<double> values, double p);
[[nodiscard]] double median(std::vector<double> values);
/// The standard deviation from the median absolute deviation, which outliers do not inflate.
[[nodiscard]] double robust_sd(std::vector<double> values);

}  // namespace rigscope
