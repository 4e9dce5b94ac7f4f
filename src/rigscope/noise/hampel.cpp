#include "rigscope/noise/hampel.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/kernels.hpp"
#include "rigscope/noise/samples/passes.hpp"

namespace rigscope {
namespace {

/// The present samples of a sliding window, kept in order. Infinity fills the unused places.
class SortedWindow {
 public:
  explicit SortedWindow(std::size_t capacity)
      : storage_((capacity / sorted_block + 1) * sorted_block + 2), values_(&storage_[1]) {}

  void assign(std::span<const double> samples) {
    std::ranges::fill(storage_, infinity);
    storage_.front() = -infinity;
    count_ = std::ranges::copy_if(samples, values_, [](double x) { return !std::isnan(x); }).out -
             values_;
    std::sort(values_, values_ + count_);
  }

  /// Either value may be missing.
  void slide(double leaving, double entering) {
    count_ += static_cast<std::size_t>(std::isnan(leaving)) -
              static_cast<std::size_t>(std::isnan(entering));
    replace_in_sorted({values_, storage_.size() - 2}, std::isnan(leaving) ? infinity : leaving,
                      std::isnan(entering) ? infinity : entering);
  }

  [[nodiscard]] double median() const {
    return (values_[(count_ - 1) / 2] + values_[count_ / 2]) / 2;
  }

  /// At most the MAD: fewer than half of the values lie strictly between these two quartiles.
  [[nodiscard]] double mad_bound(double centre) const {
    const std::size_t lower = count_ / 4;
    return std::min(centre - values_[lower], values_[lower + (count_ - 1) / 2] - centre);
  }

  [[nodiscard]] double mad(double centre) const {
    return (nth_distance(centre, (count_ - 1) / 2) + nth_distance(centre, count_ / 2)) / 2;
  }

 private:
  /// The n + 1 values nearest to `centre` are neighbours, so bisection finds where they start.
  [[nodiscard]] double nth_distance(double centre, std::size_t n) const {
    const double* const low =
        std::partition_point(values_, values_ + count_ - n - 1,
                             [&](const double& x) { return centre - x > (&x)[n + 1] - centre; });
    return std::max(centre - low[0], low[n] - centre);
  }

  std::vector<double> storage_;
  double* values_;
  std::size_t count_ = 0;
};

/// The samples from first - half to last + half, as far as they exist.
std::span<const double> around(std::span<const double> samples, std::size_t first, std::size_t last,
                               std::size_t half) {
  const std::size_t begin = first - std::min(first, half);
  return samples.subspan(begin, std::min(samples.size(), last + half + 1) - begin);
}

/// Proves from five blocks' moments alone that every sample of the middle one is within
/// least_distance of its median. Each of its windows holds all five, and by Cantelli's inequality
/// at most 1 / (1 + k²) of their samples lie k deviations or more to one side of their mean.
bool plainly_clean(const std::array<Moments, 5>& blocks, const HampelOptions& options) {
  const Moments& middle = blocks[2];
  double count = 0;
  double sum = 0;
  double squares = 0;
  for (const Moments& block : blocks) {
    if (block.count == 0) return false;
    const auto own = static_cast<double>(block.count);
    count += own;
    sum += own * (block.mean - middle.mean);
    squares += own * (square(block.sd) + square(block.mean - middle.mean));
  }
  const double mean = middle.mean + sum / count;
  const double room = options.least_distance - std::max(middle.max - mean, mean - middle.min);
  const double variance = squares / count;  // At least that about their mean.
  const double nearer = count * square(room) / (variance + square(room));
  return room > 0 && nearer > static_cast<double>(options.half_window + 1);
}

/// Proves, by counting, that every sample of [begin, end) is within least_distance of its median.
bool surely_clean(std::span<const double> samples, std::size_t begin, std::size_t end,
                  const HampelOptions& options) {
  if (options.least_distance <= 0) return false;
  const auto [lowest, highest] = value_range(samples.subspan(begin, end - begin));
  if (lowest > highest) return true;  // All missing.
  const auto shared = around(samples, end - 1, begin, options.half_window);
  const auto [present, high_enough, low_enough] =
      count_against(shared, highest - options.least_distance, lowest + options.least_distance);
  // Each window is the shared part plus at most end - begin - 1 other samples.
  return 2 * std::min(high_enough, low_enough) > present + (end - begin);
}

std::vector<Outlier> scan(std::span<const double> samples, std::size_t first, std::size_t last,
                          const HampelOptions& options) {
  const std::size_t half = options.half_window;
  const std::size_t block = std::max<std::size_t>(1, half / 3);
  const double limit_per_mad = options.sigmas * sd_per_mad;
  std::vector<Outlier> outliers;
  SortedWindow window(std::min(2 * half + 1, samples.size()));
  bool window_is_current = false;
  std::array<Moments, 5> nearby{};  // Of the blocks around the present one.
  const bool has_shortcut = options.least_distance > 0 && 3 * block <= half;
  for (std::size_t begin = first; begin < last; begin += block) {
    const std::size_t end = std::min(begin + block, last);
    if (has_shortcut) {
      std::shift_left(nearby.begin(), nearby.end(), 1);
      nearby.back() = begin + 3 * block <= samples.size()
                          ? noise::quick_moments(samples.subspan(begin + 2 * block, block))
                          : Moments();
    }
    if (plainly_clean(nearby, options) || surely_clean(samples, begin, end, options)) {
      window_is_current = false;
      continue;
    }
    if (!window_is_current) window.assign(around(samples, begin, begin, half));
    window_is_current = true;
    for (std::size_t i = begin; i < end; ++i) {
      if (!std::isnan(samples[i])) {
        const double median = window.median();
        const double distance = std::abs(samples[i] - median);
        if (distance > std::max(options.least_distance, limit_per_mad * window.mad_bound(median)) &&
            distance > limit_per_mad * window.mad(median)) {
          outliers.push_back({i, samples[i], median});
        }
      }
      window.slide(i >= half ? samples[i - half] : missing_value,
                   i + half + 1 < samples.size() ? samples[i + half + 1] : missing_value);
    }
  }
  return outliers;
}

}  // namespace

std::vector<Outlier> hampel_outliers(std::span<const double> samples,
                                     const HampelOptions& options) {
  constexpr std::size_t chunk = 1 << 16;
  std::vector<std::vector<Outlier>> found((samples.size() + chunk - 1) / chunk);
  parallel_for(found.size(), [&](std::size_t i) {
    found[i] = scan(samples, i * chunk, std::min(samples.size(), (i + 1) * chunk), options);
  });
  std::vector<Outlier> outliers;
  for (const auto& part : found) outliers.insert(outliers.end(), part.begin(), part.end());
  return outliers;
}

HampelOptions cautious_hampel_options(std::span<const double> samples, std::size_t half_window,
                                      double step) {
  constexpr double sigmas = 5;               // One normal sample in 1.7 million lies further out.
  constexpr std::size_t most_windows = 128;  // Enough for the typical spread.
  constexpr double z90 = 1.645;              // Nine tenths of normal samples lie within so many σ.
  const std::size_t stride = std::max(half_window, samples.size() / most_windows) + 1;
  std::vector<double> distances;
  for (std::size_t centre = 0; centre < samples.size(); centre += stride) {
    const auto window = around(samples, centre, centre, half_window);
    const double middle = median({window.begin(), window.end()});
    for (const double x : window) distances.push_back(std::abs(x - middle));
  }
  // The MAD would miss a sparse flicker of counts.
  const double spread = std::fmax(0, quantile(std::move(distances), 0.9) / z90);
  return {half_window, sigmas, sigmas * (spread + step / 2)};
}

}  // namespace rigscope
