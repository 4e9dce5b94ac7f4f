#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "rigscope/recording/recording.hpp"

namespace rigscope::reading {

/// A quantile of the steps between neighbours, from at most some thousands of them. 0 without any.
[[nodiscard]] double step_quantile(std::span<const double> stamps, double share,
                                   bool positive_only = false);

[[nodiscard]] inline double typical_step(std::span<const double> stamps,
                                         bool positive_only = false) {
  return step_quantile(stamps, 0.5, positive_only);
}

/// Adds a day wherever a time of day falls back by hours.
void unwrap_days(std::span<double> seconds);

/// Undoes the wrapping of a counter or tick count at a power of two or ten, or of seconds at
/// midnight. `origin` is what was subtracted from the values.
void unwrap(std::span<double> values, double origin = 0);

/// Makes the stamps non-decreasing: rows out of order are sorted, rows after a clock reset follow
/// on, and rows with a wild stamp are left out. Throws InputError if none is left.
/// `channels` are rearranged with the stamps. Returns how often time stepped backward.
std::size_t put_in_order(std::vector<double>& stamps, std::vector<Channel>& channels,
                         std::vector<std::string>& warnings);

/// values[rows[0]], values[rows[1]], ...
void keep_rows(std::vector<double>& values, std::span<const std::size_t> rows);

}  // namespace rigscope::reading
