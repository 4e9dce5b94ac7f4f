#include "rigscope/noise/study/cleaning.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/noise/kernels.hpp"

namespace rigscope::noise {
namespace {

constexpr double largest_value = 1e70;          // Fourth powers must not overflow.
constexpr double largest_half_window = 50'000;  // Samples; the time grows with it.
// By default it is 1 s, but enough samples for a steady median, and few enough to be quick.
constexpr double least_default_window = 50;
constexpr double most_default_window = 2000;
constexpr std::size_t fewest_to_clean = 30;  // The spread of fewer samples is too unsure.

std::size_t half_window(double rate_hz, const NoiseOptions& options) {
  if (!options.hampel_half_window)
    return std::lround(std::clamp(rate_hz, least_default_window, most_default_window));
  const double samples = std::round(*options.hampel_half_window * rate_hz);
  if (!(samples >= 1 && samples <= largest_half_window)) {
    throw InputError("the Hampel window must reach 1 to {} samples to each side, not {}",
                     largest_half_window, samples);
  }
  return static_cast<std::size_t>(samples);
}

}  // namespace

CleanedSeries::CleanedSeries(const Series& series, const NoiseOptions& options)
    : values(series.stored) {
  if (series.derive) values = storage = series.derive();
  as_read = moments(values);
  if (std::max(-as_read.min, as_read.max) > largest_value) {
    throw InputError(
        "{} holds {}, which is past the limit of ±{}; a missing sample must be empty or NaN",
        series.name, as_read.max > largest_value ? as_read.max : as_read.min, largest_value);
  }
  if (options.curve.phase) {
    values = storage = differences({values.begin(), values.end()});
    for (double& x : storage) x *= series.rate_hz;
  }
  step = smallest_step(values);
  for (const auto source : series.sources) step = std::max(step, smallest_step(source));
  if (!options.clean) return;

  const std::size_t half = half_window(series.rate_hz, options);
  if (!options.hampel_sigmas && as_read.count < fewest_to_clean) return;
  outliers =
      hampel_outliers(values, options.hampel_sigmas ? HampelOptions{half, *options.hampel_sigmas}
                                                    : cautious_hampel_options(values, half, step));
  if (!outliers.empty() && storage.empty()) values = storage = {values.begin(), values.end()};
  // A median in an outlier's place has too little noise, and would bias h₀ by their share.
  for (const Outlier& outlier : outliers)
    storage[outlier.index] = options.hampel_sigmas ? outlier.median : missing_value;
}

}  // namespace rigscope::noise
