#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace rigscope::noise {

// A long lag shares no cached values with its neighbours, so each would read the whole record from
// memory. But lags that are multiples of one period combine only values at the same place in the
// period. A strip of a few such places fits the cache, and serves all those lags in one visit.
// Without strips, the curve of nine hours at 120 Hz takes 1.6 times as long.

inline constexpr std::size_t strip_period = 512;
/// From here on, rounding to the period changes a lag by at most 3%.
inline constexpr std::size_t shortest_strip_lag = 16 * strip_period;

[[nodiscard]] inline bool suits_strips(std::size_t lag) {
  return lag >= shortest_strip_lag && lag % strip_period == 0;
}

/// For each lag, the sum of the squares of all of `x`'s differences of that order, 2 or 3.
/// Lags that do not suit strips get 0.
[[nodiscard]] std::vector<double> squares_by_strips(std::span<const double> x, std::size_t order,
                                                    std::span<const std::size_t> lags);

}  // namespace rigscope::noise
