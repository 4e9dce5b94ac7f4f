#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/recording/timing/order.hpp"
#include "rigscope/recording/timing/placement.hpp"

namespace rigscope::reading {
namespace {

/// RMS distances of stamps from their ticks, in periods. Unrelated stamps would have 0.29.
constexpr double loose_fit = 0.24;
constexpr double tight_fit = 0.1;
constexpr double locked_fit = 0.05;  // No other gain is then tried.
// In typical steps: how far a step may differ from one.
constexpr double even_step = 0.3;     // If all are so near, no row is lost.
constexpr double single_step = 0.55;  // Half a step, and a little for rounding.

/// The mean of the steps that span one tick. Unlike the median it is right for rounded stamps.
double mean_single_step(std::span<const double> stamps, double typical) {
  double sum = 0;
  double count = 0;
  for (std::size_t i = 1; i < stamps.size(); ++i) {
    const double step = stamps[i] - stamps[i - 1];
    if (std::abs(step - typical) > single_step * typical) continue;
    sum += step;
    ++count;
  }
  return count > 0 ? sum / count : typical;
}

struct Tracking {
  std::vector<double> lost;  ///< Ticks skipped before each row; -1 for a row on the same tick.
  double mean_square = 0;    ///< Of the stamps' distance from their ticks, in periods.
};

/// A phase-locked loop. A small gain averages jitter out; a gain of 1 rounds each step alone,
/// which suits a sensor polled by a sleeping program, whose phase wanders.
Tracking track(std::span<const double> stamps, double period, double gain) {
  constexpr double steps_that_lose_phase = 20;
  Tracking tracking{std::vector<double>(stamps.size())};
  double phase = stamps[0];
  double locked_rows = 1;
  for (std::size_t i = 1; i < stamps.size(); ++i) {
    const double periods = (stamps[i] - phase) / period;
    const double steps = std::max(0.0, std::floor(periods + 0.5));
    const double error = periods - steps;
    locked_rows = steps > steps_that_lose_phase ? 1 : locked_rows + 1;
    phase += (steps + std::max(gain, 1 / locked_rows) * error) * period;
    tracking.lost[i] = steps - 1;
    tracking.mean_square += square(error) / static_cast<double>(stamps.size() - 1);
  }
  return tracking;
}

double choose_gain(std::span<const double> stamps, double period) {
  constexpr std::size_t trial_rows = 20000;
  constexpr double clearly_better = 0.8;  // A larger gain follows the jitter, so it must earn it.
  stamps = stamps.first(std::min(stamps.size(), trial_rows));
  double best_gain = 1.0 / 32;
  double best = track(stamps, period, best_gain).mean_square;
  for (const double gain : {0.25, 1.0}) {
    if (best < square(locked_fit)) break;
    const double mean_square = track(stamps, period, gain).mean_square;
    if (mean_square < clearly_better * best) {
      best = mean_square;
      best_gain = gain;
    }
  }
  return best_gain;
}

/// Rows that share a tick were late if a gap comes just before them, and early if one comes just
/// after. Both cancel against that gap. Returns how the number of displaced rows changes at each.
std::vector<int> cancel_late_rows(std::vector<double>& lost) {
  struct Gap {
    std::size_t row;
    double reach;  ///< The last row that may still be catching up.
  };
  std::vector<Gap> gaps;
  std::vector<int> displaced(lost.size());
  for (std::size_t i = 1; i < lost.size(); ++i) {
    const auto row = static_cast<double>(i);
    if (lost[i] > 0) gaps.push_back({i, row + 8 * lost[i] + 4});
    if (lost[i] >= 0) continue;
    while (!gaps.empty() && (lost[gaps.back().row] <= 0 || gaps.back().reach < row))
      gaps.pop_back();
    std::size_t gap = gaps.empty() ? 0 : gaps.back().row;
    for (std::size_t ahead = i + 1; ahead < std::min(i + 4, lost.size()); ++ahead) {
      if (lost[ahead] > 0 && (gap == 0 || (gap < i && ahead - i < i - gap))) gap = ahead;
    }
    if (gap == 0) continue;
    --lost[gap];
    lost[i] = 0;
    ++displaced[std::min(gap, i)];
    --displaced[std::max(gap, i)];
  }
  return displaced;
}

Placement settle(std::span<const double> stamps, std::vector<double> lost, double period) {
  const std::vector<int> displaced = cancel_late_rows(lost);
  Placement placement{.ticks = std::move(lost), .taken = {stamps.begin(), stamps.end()}};
  double tick = -1;
  int displacement = 0;
  for (std::size_t i = 0; i < stamps.size(); ++i) {
    double& entry = placement.ticks[i];
    const bool repeat = entry < 0 && stamps[i] - stamps[i - 1] < period / 2;
    if (!repeat) tick += 1 + std::max(entry, 0.0);
    entry = repeat ? missing_value : tick;
    displacement += displaced[i];
    if (repeat || displacement != 0) placement.taken[i] = missing_value;
  }
  return placement;
}

/// Bursts can look like a slow clock that repeats rows, or a fast one that loses most of them.
/// False in the first case; the second is marked.
bool check_for_bursts(Placement& placement) {
  constexpr double fewest_bursts = 12;     // Fewer gaps are plain outages.
  constexpr double mostly_lost = 1.25;     // Lost rows for each one read: clearly over half.
  constexpr double repeated_share = 0.05;  // More repeats are likelier bursts than copies.
  const auto rows = static_cast<double>(placement.ticks.size());
  double repeats = 0;
  double gaps = 0;
  double last = 0;
  double lost_in_short_gaps = 0;
  for (const double tick : placement.ticks) {
    if (std::isnan(tick)) {
      ++repeats;
      continue;
    }
    const double lost = tick - last - 1;
    gaps += lost > 0 ? 1 : 0;
    lost_in_short_gaps += std::clamp(lost, 0.0, rows / 10);
    last = tick;
  }
  placement.mostly_empty = gaps >= fewest_bursts && lost_in_short_gaps > mostly_lost * rows;
  return repeats <= std::max(2.0, repeated_share * rows);
}

/// `tolerance` bounds the stamps' RMS distance from their ticks, in periods.
std::optional<Placement> place_with_step(std::span<const double> stamps, double step,
                                         double tolerance) {
  double period = mean_single_step(stamps, step);
  const double gain = choose_gain(stamps, period);
  Placement placement;
  double mean_square = 0;
  // The second pass has a period good enough to count the ticks in a long gap.
  for (int pass = 0; pass < 2; ++pass) {
    Tracking tracking = track(stamps, period, gain);
    mean_square = tracking.mean_square;
    placement = settle(stamps, std::move(tracking.lost), period);
    const double fitted = fit_ticks(placement.ticks, placement.taken).period;
    if (!(std::abs(fitted - period) < 0.1 * period) || mean_square < 1e-8) break;
    period = fitted;
  }
  if (!check_for_bursts(placement)) return std::nullopt;
  if (!(mean_square < square(placement.mostly_empty ? tight_fit : tolerance))) return std::nullopt;
  return placement;
}

}  // namespace

TickLine fit_ticks(std::span<const double> ticks, std::span<const double> times) {
  const auto tick = [&](std::size_t i) {
    return ticks.empty() ? static_cast<double>(i) : ticks[i];
  };
  const auto usable = [&](std::size_t i) { return !std::isnan(tick(i) + times[i]); };
  std::size_t first = 0;
  std::size_t last = times.size() - 1;
  while (first < last && !usable(first)) ++first;
  while (first < last && !usable(last)) --last;
  if (first == last) return {};
  // Fitting what the chord leaves keeps the sums small, and with them their rounding.
  const double chord = (times[last] - times[first]) / (tick(last) - tick(first));
  const double middle = (tick(first) + tick(last)) / 2;
  const double centre = (times[first] + times[last]) / 2;
  double count = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
  for (std::size_t i = first; i <= last; ++i) {
    if (!usable(i)) continue;
    const double x = tick(i) - middle;
    const double y = times[i] - centre - chord * x;
    count += 1;
    sum_x += x;
    sum_y += y;
    sum_xx += x * x;
    sum_xy += x * y;
  }
  const double slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x);
  const double period = chord + slope;
  return {period, centre + (sum_y - slope * sum_x) / count - period * middle};
}

std::optional<Placement> place_on_ticks(std::span<const double> stamps) {
  const double typical = typical_step(stamps);
  if (typical < shortest_period) return std::nullopt;
  const auto is_uneven = [&](double a, double b) {
    return std::abs(b - a - typical) > even_step * typical;
  };
  if (std::ranges::adjacent_find(stamps, is_uneven) == stamps.end()) return Placement{};

  if (auto placement = place_with_step(stamps, typical, loose_fit)) return placement;
  // With over half the rows lost, the median step spans several ticks.
  constexpr double short_quantile = 0.15;  // Still one tick with up to 85% lost.
  const double short_step = step_quantile(stamps, short_quantile);
  if (short_step < shortest_period || short_step > 0.6 * typical) return std::nullopt;
  auto placement = place_with_step(stamps, short_step, tight_fit);
  if (placement) placement->mostly_empty = true;
  return placement;
}

}  // namespace rigscope::reading
