#include <algorithm>
#include <cmath>
#include <deque>

#include "rigscope/core/statistics.hpp"
#include "rigscope/recording/timing/placement.hpp"

namespace rigscope::reading {
namespace {

using Stamps = std::span<const double>;

// Judgements that trade a missed loss against a long delay that is taken for one.
constexpr std::size_t shortest_block = 64;  // Rows.
constexpr std::size_t bursts_per_block = 4;
constexpr std::size_t blocks_ahead = 4;  // Within which a delay must pass.
constexpr double least_rise = 0.6;       // Periods by which a loss raises the least delay, ...
constexpr double rise_sigmas = 5;        // ... and deviations of that delay's own wander.
constexpr double catch_up_rows = 4;      // For each period of a stall, ...
constexpr double catch_up_windows = 64;  // ... up to this.

/// Each row's delay, but for a constant: its stamp less its tick's time.
std::vector<double> delays(Stamps stamps, std::span<const double> ticks, double period) {
  std::vector<double> result(stamps.size());
  for (std::size_t i = 0; i < stamps.size(); ++i) result[i] = stamps[i] - ticks[i] * period;
  return result;
}

/// The least delayed row of each block.
std::vector<std::size_t> promptest_rows(std::span<const double> delay, std::size_t block) {
  std::vector<std::size_t> rows;
  for (std::size_t start = 0; start + block <= delay.size(); start += block) {
    rows.push_back(std::ranges::min_element(delay.subspan(start, block)) - delay.begin());
  }
  return rows;
}

/// The median slope between prompt rows, which neither delays nor occasional losses move.
double refine_period(Stamps stamps, std::span<const double> ticks, double period,
                     std::size_t block) {
  const auto rows = promptest_rows(delays(stamps, ticks, period), block);
  std::vector<double> slopes;
  for (std::size_t k = 2; k < rows.size(); ++k) {
    slopes.push_back((stamps[rows[k]] - stamps[rows[k - 2]]) /
                     (ticks[rows[k]] - ticks[rows[k - 2]]));
  }
  const double slope = median(std::move(slopes));
  return slope > 0 ? slope : period;
}

/// Enough rows to hold several bursts, so that the queue is seen to empty.
std::size_t choose_block(Stamps stamps, double mean_step) {
  std::size_t pauses = 1;
  for (std::size_t i = 1; i < stamps.size(); ++i) {
    pauses += stamps[i] - stamps[i - 1] > mean_step / 2 ? 1 : 0;
  }
  const std::size_t burst = stamps.size() / pauses + 1;
  const std::size_t wanted = std::max(shortest_block, bursts_per_block * burst);
  return std::max<std::size_t>(1, std::min(wanted, stamps.size() / 4));
}

/// The least of values[i], ..., values[i + window - 1], for each i.
std::vector<double> minimum_ahead(std::span<const double> values, std::size_t window) {
  std::vector<double> result(values.size());
  std::deque<std::size_t> rising;
  for (std::size_t i = values.size(); i-- > 0;) {
    while (!rising.empty() && values[rising.back()] >= values[i]) rising.pop_back();
    rising.push_back(i);
    if (rising.front() >= i + window) rising.pop_front();
    result[i] = values[rising.front()];
  }
  return result;
}

/// Adds the lost rows to `placement.ticks`, which must not have any yet.
void find_losses(Stamps stamps, double period, std::size_t block, Placement& placement) {
  const std::size_t window = blocks_ahead * block;
  std::vector<double> delay = delays(stamps, placement.ticks, period);
  const std::vector<double> floor_ahead = minimum_ahead(delay, window);
  const auto prompt = promptest_rows(delay, block);
  std::vector<double> wander;
  for (std::size_t k = 2; k < prompt.size(); ++k) {
    wander.push_back(std::abs(delay[prompt[k]] - delay[prompt[k - 2]]));
  }
  const double noise = wander.empty() ? 0 : sd_per_mad * median(std::move(wander));
  const double threshold = std::max(least_rise * period, rise_sigmas * noise);
  placement.smallest_loss = std::ceil(threshold / period);

  double lost = 0;
  std::deque<std::size_t> behind;  // Rows of the last block whose delays rise.
  for (std::size_t i = 0; i < stamps.size(); ++i) {
    // Near either end too few rows show the floor, and a burst's own length is uncertain.
    const bool near_end = i < block / 2 || i + block / 2 > stamps.size();
    const double needed = threshold + (near_end ? period * static_cast<double>(block) : 0);
    const double pause = i == 0 ? 0 : stamps[i] - stamps[i - 1];
    if (pause > period + needed / 2) {
      double floor = floor_ahead[i];
      // After a long stall the queue takes longer than the window to empty.
      const double catch_up =
          std::min(catch_up_rows * pause / period, catch_up_windows * static_cast<double>(window));
      for (std::size_t j = i; j < stamps.size() && static_cast<double>(j - i) < catch_up;
           j += window) {
        floor = std::min(floor, floor_ahead[j]);
      }
      const double rise = floor - lost * period - delay[behind.front()];
      if (rise > needed && pause > rise / 2) lost += std::round(rise / period);
    }
    placement.ticks[i] += lost;
    delay[i] -= lost * period;
    while (!behind.empty() && delay[behind.back()] >= delay[i]) behind.pop_back();
    behind.push_back(i);
    if (behind.front() + 2 * block <= i) behind.pop_front();
  }
}

/// Takes the rows to have been sampled evenly between the prompt ones, which follows clock drift.
void estimate_sampling_times(Stamps stamps, double period, std::size_t block,
                             Placement& placement) {
  const std::vector<double> delay = delays(stamps, placement.ticks, period);
  const auto anchors = promptest_rows(delay, std::min(8 * block, stamps.size()));
  std::vector<double> waits(stamps.size());
  placement.taken.resize(stamps.size());
  for (std::size_t i = 0, next = 0; i < stamps.size(); ++i) {
    if (next < anchors.size() && anchors[next] < i) ++next;
    const std::size_t a = anchors[next == 0 ? 0 : next - 1];
    const std::size_t b = anchors[std::min(next, anchors.size() - 1)];
    const double share = a == b ? 0 : static_cast<double>(i - a) / static_cast<double>(b - a);
    placement.taken[i] = placement.ticks[i] * period + std::lerp(delay[a], delay[b], share);
    waits[i] = stamps[i] - placement.taken[i];
  }
  placement.delay_sd = moments(waits).sd;
}

}  // namespace

Placement place_bursts(Stamps stamps) {
  std::vector<double> rows(stamps.size());
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = static_cast<double>(i);

  // A median over long stretches is not moved by a few long pauses, as the overall mean would be.
  const std::size_t stretch = std::max<std::size_t>(1, stamps.size() / 8);
  std::vector<double> mean_steps;
  for (std::size_t i = stretch; i < stamps.size(); i += stretch) {
    mean_steps.push_back((stamps[i] - stamps[i - stretch]) / static_cast<double>(stretch));
  }
  double period = median(std::move(mean_steps));
  if (!(period > 0)) period = (stamps.back() - stamps.front()) / rows.back();

  const std::size_t block = choose_block(stamps, period);
  Placement placement{.ticks = rows, .bursty = true};
  for (int pass = 0; pass < 2; ++pass) {
    period = refine_period(stamps, placement.ticks, period, block);
    period = refine_period(stamps, placement.ticks, period, block);
    placement.ticks = rows;
    find_losses(stamps, period, block, placement);
  }
  estimate_sampling_times(stamps, period, block, placement);
  return placement;
}

}  // namespace rigscope::reading
