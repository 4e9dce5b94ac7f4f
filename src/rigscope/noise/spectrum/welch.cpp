#include "rigscope/noise/spectrum/welch.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/noise/samples/passes.hpp"
#include "rigscope/noise/spectrum/fourier.hpp"

namespace rigscope::noise {
namespace {

/// Summed periodograms: of the data, and of the weights that the data had.
struct PowerSums {
  std::vector<double> data;
  std::vector<double> weights;
  double whole_segments = 0;  ///< Those left out of `weights`, because theirs is the window's.
};

void add(const std::vector<double>& power, std::vector<double>& sums, double times = 1) {
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += times * power[k];
}

/// Segment s starts half a segment before s × half, so the ends are covered as often as the rest.
PowerSums sum_segments(std::span<const float> samples, const std::vector<double>& window,
                       std::size_t first, std::size_t last) {
  const auto length = std::ssize(window);
  const auto count = std::ssize(samples);
  const std::ptrdiff_t ramp = std::min(length / 8, count / 16);  // Softens the record's ends.
  PowerSums sums{std::vector(window.size() / 2 + 1, 0.0), std::vector(window.size() / 2 + 1, 0.0)};
  std::vector<double> values(window.size());
  std::vector<double> weights(window.size());
  std::vector<const float*> inner;  // These take the quick way; the ends and odd lengths do not.
  for (std::size_t s = first; s < last; ++s) {
    const std::ptrdiff_t start = (static_cast<std::ptrdiff_t>(s) - 1) * (length / 2);
    if (start >= ramp && start + length + ramp <= count && std::has_single_bit(window.size())) {
      inner.push_back(&samples[start]);
      continue;
    }
    for (std::ptrdiff_t i = 0; i < length; ++i) {
      const std::ptrdiff_t to_end = std::min(start + i, count - 1 - start - i);
      const bool present = to_end >= 0 && !std::isnan(samples[start + i]);
      weights[i] = present ? window[i] : 0;
      if (present && to_end < ramp) {
        weights[i] *= square(std::sin(pi / 2 * (static_cast<double>(to_end) + 0.5) / ramp));
      }
      values[i] = present ? weights[i] * samples[start + i] : 0;
    }
    add(periodogram(values), sums.data);
    add(periodogram(weights), sums.weights);
  }
  if (inner.empty()) return sums;
  std::vector<std::uint8_t> has_gap(inner.size());
  add_periodograms(inner, window, false, sums.data.data(), has_gap.data());
  std::vector<const float*> broken;
  for (std::size_t s = 0; s < inner.size(); ++s) {
    if (has_gap[s] != 0) broken.push_back(inner[s]);
  }
  sums.whole_segments = static_cast<double>(inner.size() - broken.size());
  add_periodograms(broken, window, true, sums.weights.data(), has_gap.data());
  return sums;
}

PowerSums sum_all_segments(std::span<const float> samples, const std::vector<double>& window) {
  constexpr std::size_t chunk = 16 * segments_at_once;
  const std::size_t half = window.size() / 2;
  const std::size_t segments = (samples.size() + half - 1) / half + 1;
  std::vector<PowerSums> parts((segments + chunk - 1) / chunk);
  parallel_for(parts.size(), [&](std::size_t i) {
    parts[i] = sum_segments(samples, window, i * chunk, std::min(segments, (i + 1) * chunk));
  });
  PowerSums total = parts.front();
  for (std::size_t i = 1; i < parts.size(); ++i) {
    add(parts[i].data, total.data);
    add(parts[i].weights, total.weights);
    total.whole_segments += parts[i].whole_segments;
  }
  return total;
}

}  // namespace

Welch welch(std::span<const float> samples, std::size_t segment) {
  const auto length = static_cast<double>(segment);
  std::vector<double> window(segment);
  for (std::size_t i = 0; i < segment; ++i) {
    window[i] = std::sin(pi * (static_cast<double>(i) + 0.5) / length);
  }
  PowerSums sums = sum_all_segments(samples, window);
  add(periodogram(window), sums.weights, sums.whole_segments);
  std::vector<double> window_power(sums.data.size());
  add(periodogram(window), window_power, 2 / length);

  std::vector<double> covariance = lag_sums(sums.data);
  const std::vector<double> pairs = lag_sums(sums.weights);
  const std::vector<double> ideal = lag_sums(window_power);
  Welch result{segment, {}, {}, pairs[0]};
  constexpr double fewest_pairs = 8;  // With fewer, a covariance is mostly noise.
  if (pairs[0] < fewest_pairs) return result;
  // The pairs at typical lags: as many as samples with long gaps, fewer with scattered ones.
  double typical_pairs = 0;
  const std::size_t typical_lags = segment / 16;
  for (std::size_t k = 1; k <= typical_lags; ++k) {
    typical_pairs += pairs[k] / ideal[k] / static_cast<double>(typical_lags);
  }
  if (typical_pairs < fewest_pairs) return result;
  for (std::size_t k = 0; k < segment; ++k) {
    // A lag with hardly any pairs would only add noise.
    covariance[k] /= std::max(pairs[k] / ideal[k], typical_pairs / 2);
  }
  for (const Complex& value : fourier(covariance)) result.density.push_back(2 * value.real());

  constexpr std::size_t smoothing = 8;  // Ordinates to each side.
  for (std::size_t k = 0; k < result.density.size(); ++k) {
    const std::size_t first = k - std::min(k, smoothing);
    const std::size_t last = std::min(result.density.size(), k + smoothing + 1);
    double added = 0;
    for (std::size_t j = first; j < last; ++j) {
      added += 2 * sums.data[j] / typical_pairs - result.density[j];
    }
    result.leakage.push_back(std::max(0.0, added / static_cast<double>(last - first)));
  }
  result.dof_per_ordinate = 2 * square(pairs[0]) / typical_pairs / length;
  return result;
}

}  // namespace rigscope::noise
