#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/recording/timing/placement.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {
namespace {

constexpr double negligible = 1e-4;     // Of a decimal place or a period: left by arithmetic alone.
constexpr double rounding_reach = 0.6;  // Of the last place: a half, and a little for the line.
constexpr double least_advance = 0.01;  // Periods per tick, for a stamp to count as rising.

/// The last decimal place that the stamps were written with, from 1 s to 1 ns.
double resolution(std::span<const double> stamps) {
  stamps = stamps.first(std::min<std::size_t>(stamps.size(), 200));
  for (int places = 0; places < 9; ++places) {
    const double unit = std::pow(10, -places);
    const auto is_multiple = [&](double stamp) {
      return std::abs(std::remainder(stamp - stamps[0], unit)) < negligible * unit;
    };
    if (stamps.back() - stamps[0] >= unit && std::ranges::all_of(stamps, is_multiple)) return unit;
  }
  return 1e-9;
}

/// The rate with the fewest digits, in itself or in its period, that is within `tolerance` of it.
double roundest_rate(double rate, double tolerance) {
  for (int digits = 1; digits <= 12; ++digits) {
    const auto rounded = [&](double value) {
      const double places = digits - 1 - std::floor(std::log10(value));
      const double scale = std::pow(10, std::abs(places));
      return places >= 0 ? std::round(value * scale) / scale : std::round(value / scale) * scale;
    };
    for (const double candidate : {rounded(rate), 1 / rounded(1 / rate)}) {
      if (std::abs(candidate / rate - 1) <= tolerance) return candidate;
    }
  }
  return rate;
}

/// One time for each tick, from 0: the rows' own where they are known and rise, else in between.
std::vector<double> sample_times(std::span<const double> ticks, std::span<const double> taken,
                                 double period, double advance, double& start) {
  std::vector<double> times;
  double last_tick = 0;
  for (std::size_t i = 0; i < taken.size(); ++i) {
    const double tick = ticks.empty() ? static_cast<double>(i) : ticks[i];
    if (std::isnan(tick)) continue;
    last_tick = tick;
    if (std::isnan(taken[i])) continue;
    if (times.empty()) {
      start = taken[i] - tick * period;
      times.push_back(0);
    }
    const double steps = tick + 1 - static_cast<double>(times.size());
    const double from = times.back();
    const double to = taken[i] - start;
    if (to - from <= advance * steps * period) continue;
    for (std::size_t k = 1; static_cast<double>(k) <= steps; ++k) {
      times.push_back(std::lerp(from, to, static_cast<double>(k) / steps));
    }
  }
  while (static_cast<double>(times.size()) <= last_tick) times.push_back(times.back() + period);
  // Long after the first time, a double cannot tell close ones apart.
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] <= times[i - 1]) times[i] = std::nextafter(times[i - 1], infinity);
  }
  return times;
}

}  // namespace

void fit_clock(std::span<const double> stamps, const Placement& placement, Clock& clock) {
  const std::span<const double> taken = placement.taken.empty() ? stamps : placement.taken;
  const std::span<const double> ticks = placement.ticks;
  const TickLine line = placement.uneven ? TickLine{placement.mean_step} : fit_ticks(ticks, taken);
  if (!is_usable_rate(1 / line.period)) {
    throw InputError("the time stamps show no rate; ignore them with --time-column none --rate HZ");
  }

  if (placement.uneven) {
    double start = 0;
    clock.times = sample_times(ticks, stamps, line.period, 0, start);
    clock.start_ns = add_seconds(clock.start_ns, start);
    clock.rate_hz = 1 / line.period;
    clock.timing.uneven = true;
    clock.timing.jitter_s = std::isfinite(placement.delay_sd) ? placement.delay_sd : 0;
    return;
  }

  double largest = 0;
  double sum_of_squares = 0;  // Of the changes from row to row, which drift hardly adds to.
  double previous = missing_value;
  for (std::size_t i = 0; i < taken.size(); ++i) {
    const double tick = ticks.empty() ? static_cast<double>(i) : ticks[i];
    const double residual = taken[i] - line.offset - line.period * tick;
    if (std::isnan(residual)) continue;
    largest = std::max(largest, std::abs(residual));
    if (!std::isnan(previous)) sum_of_squares += square(residual - previous);
    previous = residual;
  }
  const auto rows = static_cast<double>(stamps.size());
  const double jitter = std::sqrt(sum_of_squares / (2 * rows));
  const double span = stamps.back() - stamps.front();
  const double rounding = 1e-15 * (std::abs(stamps.front()) + std::abs(stamps.back()));
  clock.rate_hz = roundest_rate(1 / line.period, std::max(1e-12, (jitter / 2 + rounding) / span));

  const bool even =
      largest <= std::max(rounding_reach * resolution(stamps), negligible * line.period);
  clock.timing.bursty = placement.bursty;
  clock.timing.jitter_s = placement.bursty ? placement.delay_sd : even ? 0 : jitter;
  double start = placement.bursty ? taken[0] : stamps[0];
  if (!even) clock.times = sample_times(ticks, taken, line.period, least_advance, start);
  clock.start_ns = add_seconds(clock.start_ns, start);
}

}  // namespace rigscope::reading
