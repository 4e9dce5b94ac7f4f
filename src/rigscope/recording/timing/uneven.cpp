#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/recording/timing/order.hpp"
#include "rigscope/recording/timing/placement.hpp"

namespace rigscope::reading {
namespace {

/// Of steps as random as a Poisson process's, one in 100,000 is longer.
double longest_ordinary_step(std::span<const double> stamps) {
  return 5 * step_quantile(stamps, 0.9, true);
}

double share_of_steps_within(std::span<const double> stamps, double limit) {
  double count = 0;
  for (std::size_t i = 1; i < stamps.size(); ++i)
    count += stamps[i] - stamps[i - 1] <= limit ? 1 : 0;
  return count / static_cast<double>(stamps.size() - 1);
}

}  // namespace

bool seldom_repeat(std::span<const double> stamps) {
  constexpr double seldom = 0.02;
  return share_of_steps_within(stamps, shortest_period) <= seldom;
}

bool are_sampling_times(std::span<const double> stamps) {
  constexpr std::size_t rows_that_tell = 20000;
  constexpr double tiny_step = 0.2;       // Of the mean step.
  constexpr double clustered = 0.4;       // Of the steps are tiny: 0.18 at random, 0.5 in pairs.
  constexpr double unhurried_step = 0.1;  // s: longer than buffers commonly hold a row back.
  stamps = stamps.first(std::min(stamps.size(), rows_that_tell));
  std::vector<double> steps = differences({stamps.begin(), stamps.end()});
  const double longest = longest_ordinary_step(stamps);
  std::erase_if(steps, [&](double step) { return step > longest; });
  const Moments step = moments(steps);
  if (!seldom_repeat(stamps) || share_of_steps_within(stamps, tiny_step * step.mean) > clustered)
    return false;
  if (step.mean > unhurried_step) return true;

  // The variance of `span` steps together is `span` times one step's if they are independent, and
  // the same as one step's if they are delays about an even clock.
  const std::size_t span = std::min<std::size_t>(stamps.size() / 8, 32);
  if (span < 4) return false;
  std::vector<double> sums;
  for (std::size_t i = span; i < stamps.size(); ++i) sums.push_back(stamps[i] - stamps[i - span]);
  const double ratio = square(robust_sd(std::move(sums)) / step.sd) / static_cast<double>(span);
  constexpr double most_ratio = 6;  // More comes from bursts that are longer than the span.
  return ratio > 2 / std::sqrt(static_cast<double>(span)) && ratio < most_ratio;
}

Placement place_as_stamped(std::span<const double> stamps) {
  constexpr double most_lost_per_row = 10;
  const double longest = longest_ordinary_step(stamps);
  std::vector<double> steps = differences({stamps.begin(), stamps.end()});
  std::erase_if(steps, [&](double step) { return step > longest || step <= shortest_period; });
  const Moments usual = moments(steps);
  const bool fills_pauses =
      stamps.back() - stamps.front() < most_lost_per_row * usual.mean * double(stamps.size());
  Placement placement{.ticks = {0}, .uneven = true, .delay_sd = usual.sd};
  placement.mean_step = usual.count > 0 ? usual.mean : stamps.back() - stamps.front();
  double tick = 0;
  for (std::size_t i = 1; i < stamps.size(); ++i) {
    const double step = stamps[i] - stamps[i - 1];
    const bool repeats = step <= shortest_period;
    if (!repeats) tick += step > longest && fills_pauses ? std::round(step / usual.mean) : 1;
    placement.ticks.push_back(repeats ? missing_value : tick);
  }
  return placement;
}

}  // namespace rigscope::reading
