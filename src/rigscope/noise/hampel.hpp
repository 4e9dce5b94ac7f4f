#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace rigscope {

struct HampelOptions {
  std::size_t half_window = 120;  ///< Samples on each side. The window shrinks at the ends.
  double sigmas = 3;
  /// A sample this close to its window's median is never an outlier. 0 is the textbook filter.
  double least_distance = 0;
};

struct Outlier {
  std::size_t index = 0;
  double value = 0;
  double median = 0;  ///< Of its window.
};

/// The samples that lie further from their window's median than sigmas × 1.4826 × its median
/// absolute deviation. Exact: no median is approximated. Missing (NaN) samples are ignored.
[[nodiscard]] std::vector<Outlier> hampel_outliers(std::span<const double> samples,
                                                   const HampelOptions& options = {});

/// Options that leave clean data alone: 5σ, where σ is never less than the whole recording's
/// typical spread about the median plus half of `step`. A window's own MAD is too noisy for that,
/// and is 0 for coarsely quantised data.
[[nodiscard]] HampelOptions cautious_hampel_options(std::span<const double> samples,
                                                    std::size_t half_window, double step);

}  // namespace rigscope
