#include "rigscope/noise/spectrum/level.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/kernels.hpp"
#include "rigscope/noise/samples/passes.hpp"
#include "rigscope/noise/spectrum/fourier.hpp"

namespace rigscope::noise {
namespace {

std::vector<double> spline_kernel(std::size_t factor) {
  std::vector<double> kernel{1};
  for (int pass = 0; pass < 4; ++pass) {
    for (double& weight : kernel) weight /= static_cast<double>(factor);
    kernel = convolve(kernel, std::vector(factor, 1.0));
  }
  return kernel;
}

struct WindowMean {
  double mean = missing_value;
  double added_variance = 0;  ///< From the missing samples, on average over where they may fall.
};

/// The weighted mean of the present samples, if they carry at least `least_weight`.
WindowMean incomplete_mean(const double* x, const std::vector<double>& kernel,
                           double least_weight) {
  double weight = 0;
  double weight_squares = 0;
  double sum = 0;
  for (std::size_t i = 0; i < kernel.size(); ++i) {
    if (std::isnan(x[i])) continue;
    weight += kernel[i];
    weight_squares += square(kernel[i]);
    sum += kernel[i] * x[i];
  }
  if (weight < least_weight) return {};
  const double mean = sum / weight;
  double scatter = 0;
  for (std::size_t i = 0; i < kernel.size(); ++i) {
    if (!std::isnan(x[i])) scatter += kernel[i] * square(x[i] - mean);
  }
  const double variance = scatter / std::max(weight - weight_squares / weight, 1e-3);
  return {mean, variance * std::max(0.0, 1 / weight - 1)};
}

/// The means of successive blocks, and the range of all. An empty block takes its neighbour's mean.
std::vector<double> block_means(std::span<const double> samples, std::size_t block,
                                ValueRange& range) {
  std::vector<double> means;
  const std::size_t count = std::max<std::size_t>(1, samples.size() / block);
  for (std::size_t k = 0; k < count; ++k) {
    const Moments part = quick_moments(samples.subspan(k * block, std::min(block, samples.size())));
    means.push_back(part.mean);
    range = {std::fmin(range.lowest, part.min), std::fmax(range.highest, part.max)};
  }
  // Both edges of a long gap must continue their own side.
  for (std::size_t k = 0; k < count; ++k) {
    const double next = k + 1 < count ? means[k + 1] : missing_value;
    if (std::isnan(means[k])) means[k] = std::isnan(next) && k > 0 ? means[k - 1] : next;
  }
  return means;
}

}  // namespace

double Level::gain(double frequency_hz) const {
  // Running means of running means are one long running mean.
  const double factor = original_rate_hz / rate_hz;
  const double angle = pi * frequency_hz / original_rate_hz;
  return factor == 1
             ? 1
             : square(square(square(std::sin(factor * angle) / (factor * std::sin(angle)))));
}

Level decimate(const Level& level, std::size_t factor, Scratch<double>& storage) {
  const std::vector<double> kernel = spline_kernel(factor);
  const std::span<const double> input = level.samples;
  const auto count_present = [](std::span<const double> values) {
    return static_cast<double>(count_against(values, 0, 0).present);
  };
  constexpr double hardly_any = 0.05;  // Of a window's weight: about one sample's.
  const double least_weight =
      std::max(hardly_any, count_present(input) / static_cast<double>(input.size()) / 2);

  storage = Scratch<double>((input.size() - kernel.size()) / factor + 1);
  std::vector<double> taps = kernel;
  taps.resize((kernel.size() / tap_multiple + 1) * tap_multiple);
  const std::size_t padded_outputs = (input.size() - taps.size()) / factor + 1;
  constexpr std::size_t chunk = 1 << 14;
  std::vector<double> added((storage.size() + chunk - 1) / chunk);
  parallel_for(added.size(), [&](std::size_t part) {
    const std::size_t first = part * chunk;
    const std::size_t end = std::min(storage.size(), first + chunk);
    const std::size_t padded_end = std::clamp(padded_outputs, first, end);
    filter_every(&input[first * factor], taps, factor, storage.subspan(first, padded_end - first));
    for (std::size_t i = first; i < end; ++i) {
      if (i < padded_end && !std::isnan(storage[i])) continue;
      const WindowMean partial = incomplete_mean(&input[i * factor], kernel, least_weight);
      storage[i] = partial.mean;
      added[part] += partial.added_variance;
    }
  });
  const double outputs = std::max(1.0, count_present(storage));
  const double added_variance = std::accumulate(added.begin(), added.end(), 0.0) / outputs;
  return {storage, level.rate_hz / static_cast<double>(factor), level.original_rate_hz,
          level.gap_density + 2 * added_variance / level.rate_hz};
}

double Whitened::gain(double cycles) const {
  return (square(1 - phi) + 4 * phi * square(std::sin(pi * cycles))) / square(scale);
}

Whitened whiten(std::span<const double> samples, std::size_t trend_block) {
  ValueRange range{infinity, -infinity};
  const std::vector<double> means = block_means(samples, trend_block, range);
  Whitened result{Scratch<float>(samples.size()),
                  range.highest > range.lowest ? range.highest - range.lowest : 1};
  const std::span<float> out = result.samples;

  // The trend runs straight between block centres, and on past the first and the last.
  const auto block = static_cast<double>(trend_block);
  for (std::size_t k = 0, i = 0; i < samples.size(); ++k) {
    const bool is_last = k + 2 >= means.size();
    const std::size_t end = is_last ? samples.size() : (k + 1) * trend_block + trend_block / 2;
    const double slope = (means[std::min(k + 1, means.size() - 1)] - means[k]) / block;
    const double centre = (static_cast<double>(k) + 0.5) * block - 0.5;
    subtract_line(samples.subspan(i, end - i), means[k] + slope * (static_cast<double>(i) - centre),
                  slope, 1 / result.scale, &out[i]);
    i = end;
  }

  ShapeSums sums = shape_sums(out);
  constexpr double strong_correlation = 0.6;  // Its AR(1) spectrum spans a factor of 16.
  if (sums.lag_products > strong_correlation * sums.lag_squares) {
    result.phi = sums.lag_products / sums.lag_squares;
    const double phi = result.phi;
    auto previous = static_cast<float>(missing_value);
    for (float& x : out) {
      const float now = x;
      x = static_cast<float>(now - phi * previous);
      previous = now;
    }
    sums = shape_sums(out);
  }
  if (sums.second > 0)
    result.tail_error =
        std::sqrt(std::max(0.0, sums.fourth / square(sums.second) - 3 / sums.count));
  return result;
}

}  // namespace rigscope::noise
