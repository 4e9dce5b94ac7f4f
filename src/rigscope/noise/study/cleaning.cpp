#include "rigscope/noise/study/cleaning.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/noise/kernels.hpp"
#include "rigscope/noise/samples/passes.hpp"

namespace rigscope::noise {
namespace {

constexpr double largest_value = 1e70;          // Fourth powers must not overflow.
constexpr double largest_half_window = 50'000;  // Samples; the time grows with it.
// By default it is 1 s, but enough samples for a steady median, and few enough to be quick.
constexpr double least_default_window = 50;
constexpr double most_default_window = 2000;
constexpr std::size_t step_samples = 1 << 16;  // Of a source: enough to show its quantisation.
constexpr std::size_t fewest_to_clean = 30;    // The spread of fewer samples is too unsure.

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
  if (series.derive) {
    values = storage_ = Scratch<double>(values.size());
    series.derive(storage_);
  }
  as_read = quick_moments(values);
  if (std::max(-as_read.min, as_read.max) > largest_value) {
    throw InputError(
        "{} holds {}, which is past the limit of ±{}; a missing sample must be empty or NaN",
        series.name, as_read.max > largest_value ? as_read.max : as_read.min, largest_value);
  }
  if (options.curve.phase && !values.empty()) {
    phase = values;
    if (series.derive) own_phase();
    values = storage_ = Scratch<double>(phase.size() - 1);
    for (std::size_t i = 0; i < storage_.size(); ++i)
      storage_[i] = (phase[i + 1] - phase[i]) * series.rate_hz;
  }
  step = smallest_step(values);
  for (const auto source : series.sources)
    step = std::max(step, smallest_step(source.first(std::min(source.size(), step_samples))));
  if (options.clean) clean(series.rate_hz, options);
  if (options.remove_drift) remove_drift(series.rate_hz);
  const bool is_changed = !outliers.empty() || options.curve.phase || options.remove_drift;
  cleaned = is_changed ? quick_moments(values) : as_read;
}

std::span<double> CleanedSeries::own() {
  if (storage_.empty()) {
    storage_ = Scratch<double>(values.size());
    std::ranges::copy(values, storage_.begin());
    values = storage_;
  }
  return storage_;
}

std::span<double> CleanedSeries::own_phase() {
  if (phase_storage_.empty()) phase_storage_.assign(phase.begin(), phase.end());
  phase = phase_storage_;
  return phase_storage_;
}

void CleanedSeries::clean(double rate_hz, const NoiseOptions& options) {
  const std::size_t half = half_window(rate_hz, options);
  if (!options.hampel_sigmas && as_read.count < fewest_to_clean) return;
  outliers =
      hampel_outliers(values, options.hampel_sigmas ? HampelOptions{half, *options.hampel_sigmas}
                                                    : cautious_hampel_options(values, half, step));
  if (outliers.empty()) return;
  // A median in an outlier's place has too little noise, and would bias h₀ by their share.
  for (const Outlier& outlier : outliers)
    own()[outlier.index] = options.hampel_sigmas ? outlier.median : missing_value;
  if (options.hampel_sigmas) phase = {};
  if (!phase.empty()) clean_phase(rate_hz);
}

// An outlier in the rate of change is a step of the phase, which is taken out, or else one side of
// a spike. Taking that out as a step would leave one behind wherever its other side went unnoticed.
void CleanedSeries::clean_phase(double rate_hz) {
  constexpr std::size_t side = 5;  // Samples that show the level before, and after.
  std::vector<double> jumps;
  for (const auto& [index, value, usual] : outliers) {
    const auto level = [&, slope = usual / rate_hz, at = static_cast<double>(index)](
                           std::size_t first, std::size_t end) {
      std::vector<double> levels;
      for (std::size_t i = first; i < std::min(end, phase.size()); ++i)
        levels.push_back(phase[i] - slope * (static_cast<double>(i) - at));
      return median(std::move(levels));
    };
    const double jump = (value - usual) / rate_hz;
    const double lasting =
        level(index + 2, index + 2 + side) - level(index - std::min(index, side), index);
    jumps.push_back(lasting / jump > 0.5 ? jump : 0);
  }
  const std::span<double> out = own_phase();
  double shift = 0;
  for (std::size_t i = 0, k = 0; i < out.size(); ++i) {
    out[i] -= shift;
    if (k == outliers.size() || outliers[k].index != i) continue;
    if (jumps[k] == 0) out[i] = out[i + 1] = missing_value;
    shift += jumps[k++];
  }
}

void CleanedSeries::remove_drift(double rate_hz) {
  const Moments spread = quick_moments(values);
  if (spread.count < 2) return;
  double centre = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    centre += std::isnan(values[i]) ? 0 : static_cast<double>(i);
  centre /= static_cast<double>(spread.count);
  const auto time = [&](std::size_t i) { return (static_cast<double>(i) - centre) / rate_hz; };
  double products = 0;
  double squares = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i])) continue;
    products += time(i) * (values[i] - spread.mean);
    squares += square(time(i));
  }
  drift = products / squares;
  const std::span<double> out = own();
  for (std::size_t i = 0; i < out.size(); ++i) out[i] -= drift * time(i);
  for (std::size_t i = 0; i < phase.size(); ++i)
    own_phase()[i] -= drift / 2 * square(time(i) - 0.5 / rate_hz);
}

}  // namespace rigscope::noise
