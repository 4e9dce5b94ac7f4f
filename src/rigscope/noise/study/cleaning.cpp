#include "rigscope/noise/study/cleaning.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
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
    : values_(series.stored) {
  if (series.derive) values_ = storage_ = series.derive();
  as_read_ = moments(values_);
  if (std::max(-as_read_.min, as_read_.max) > largest_value) {
    throw InputError(
        "{} holds {}, which is past the limit of ±{}; a missing sample must be empty or NaN",
        series.name, as_read_.max > largest_value ? as_read_.max : as_read_.min, largest_value);
  }
  if (options.curve.phase && !values_.empty()) {
    own();
    for (std::size_t i = 0; i + 1 < storage_.size(); ++i)
      storage_[i] = (storage_[i + 1] - storage_[i]) * series.rate_hz;
    storage_.pop_back();
    values_ = storage_;
  }
  step_ = smallest_step(values_);
  for (const auto source : series.sources) step_ = std::max(step_, smallest_step(source));
  if (!options.clean) return;

  const std::size_t half = half_window(series.rate_hz, options);
  if (options.hampel_sigmas && !(*options.hampel_sigmas > 0))
    throw InputError("the Hampel threshold must be above zero");
  if (!options.hampel_sigmas && as_read_.count < fewest_to_clean) return;
  outliers_ = hampel_outliers(values_, options.hampel_sigmas
                                           ? HampelOptions{half, *options.hampel_sigmas}
                                           : cautious_hampel_options(values_, half, step_));
  if (!outliers_.empty()) own();
  // A median in an outlier's place has too little noise, and would bias h₀ by their share.
  for (const Outlier& outlier : outliers_)
    storage_[outlier.index] = options.hampel_sigmas ? outlier.median : missing_value;
}

void CleanedSeries::own() {
  if (storage_.empty()) storage_.assign(values_.begin(), values_.end());
  values_ = storage_;
}

}  // namespace rigscope::noise
