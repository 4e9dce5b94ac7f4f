#pragma once

#include <cstddef>
#include <span>

namespace rigscope {

// The noise module's inner loops, in SIMD for the processor at hand.

/// The two sums of squares are quickest when `count` is a multiple of this times m.
inline constexpr std::size_t rows_per_column = 12;

/// Σ (x[i + 2m] - 2 x[i + m] + x[i])² over i < count.
[[nodiscard]] double second_difference_squares(const double* x, std::size_t count, std::size_t m);
/// Σ (x[i + 3m] - 3 x[i + 2m] + 3 x[i + m] - x[i])² over i < count.
[[nodiscard]] double third_difference_squares(const double* x, std::size_t count, std::size_t m);

/// The smallest change between successive samples: the step of quantised data, else next to 0.
[[nodiscard]] double smallest_step(std::span<const double> samples);

inline constexpr std::size_t sorted_block = 32;
/// Replaces one `leaving` by `entering`, and keeps the order. The size is a multiple of
/// `sorted_block`, and the places just outside hold -∞ and +∞.
void replace_in_sorted(std::span<double> sorted, double leaving, double entering);

struct ValueRange {
  double lowest;
  double highest;
};
/// Skips NaN; gives (+∞, -∞) when nothing is left.
[[nodiscard]] ValueRange value_range(std::span<const double> values);

struct BoundCounts {
  std::size_t present;      ///< Not NaN.
  std::size_t high_enough;  ///< At least `floor`.
  std::size_t low_enough;   ///< At most `ceiling`.
};
[[nodiscard]] BoundCounts count_against(std::span<const double> values, double floor,
                                        double ceiling);

}  // namespace rigscope
