#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>

#include "rigscope/core/statistics.hpp"

namespace rigscope::noise {

// The passes that visit every sample, in SIMD for the processor at hand. NaN marks a missing one.

/// What moments() gives.
[[nodiscard]] Moments quick_moments(std::span<const double> values);

/// Half the squared differences of successive values.
struct AllanSquares {
  double sum = 0;
  double count = 0;
  double largest_two = 0;  ///< Their sum.
};
[[nodiscard]] AllanSquares allan_squares(std::span<const double> values);

/// out[i] = (values[i] - level - slope i) × scale.
void subtract_line(std::span<const double> values, double level, double slope, double scale,
                   float* out);

struct ShapeSums {
  double count = 0;
  double second = 0;        ///< Σ x².
  double fourth = 0;        ///< Σ x⁴.
  double lag_products = 0;  ///< Σ x[i] x[i + 1].
  double lag_squares = 0;   ///< Σ (x[i]² + x[i + 1]²) / 2, over the same pairs.
};
[[nodiscard]] ShapeSums shape_sums(std::span<const float> values);

struct CarrierSum {
  std::complex<double> sum;
  double count = 0;
};
/// Σ values[i] (real[i] + i imaginary[i]).
[[nodiscard]] CarrierSum carrier_sum(std::span<const float> values, const double* real,
                                     const double* imaginary);

inline constexpr std::size_t tap_multiple = 8;
/// out[i] = Σ taps[k] x[i step + k]. The number of taps is a multiple of `tap_multiple`.
void filter_every(const double* x, std::span<const double> taps, std::size_t step,
                  std::span<double> out);

/// How many segments add_periodograms() transforms at once, at best.
inline constexpr std::size_t segments_at_once = 16;
/// Adds the periodograms of the windowed segments to power[0 ... n/2], with missing samples as
/// zeros. The window's length n is a power of two from 16. With `of_weights`, a present sample
/// counts as 1. Sets has_gap[s] for each segment that misses a sample.
void add_periodograms(std::span<const float* const> segments, std::span<const double> window,
                      bool of_weights, double* power, std::uint8_t* has_gap);

}  // namespace rigscope::noise
