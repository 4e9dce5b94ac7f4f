#include "rigscope/recording/timing/series.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/timing/order.hpp"
#include "rigscope/recording/timing/placement.hpp"

namespace rigscope::reading {
namespace {

using Warnings = std::vector<std::string>;

// Judgements of what stamps can show.
constexpr double same_rate = 1e-3;      // Relative; more than two crystals differ by.
constexpr double same_mean_rate = 0.1;  // Likewise, for uneven stamps.
constexpr double end_jitter = 0.3;      // Steps by which the span of a short recording may err.
constexpr double rounded_span = 0.6;  // Steps by which rounded stamps may miss the counter's span.
constexpr double notable_jitter = 0.02;  // Of a step.
constexpr double explained_loss = 0.1;  // The share of lost rows that --rate may leave unexplained.
constexpr double notable_moves = 0.01;  // The share of rows that an even clock may move or drop.
constexpr std::size_t regular_gaps = 20;  // So many single losses at 1 kHz suggest rounding.

bool varies(const std::vector<double>& values) {
  const auto first = std::ranges::find_if(values, [](double v) { return std::isfinite(v); });
  return std::any_of(first, values.end(),
                     [&](double v) { return std::isfinite(v) && v != *first; });
}

/// A frame counter and a stated rate are exact where the stamps beside them are rounded.
bool counter_explains_stamps(const Series& series) {
  if (!is_usable_rate(series.stated_rate_hz) || !varies(series.counter)) return false;
  const double counted = (series.counter.back() - series.counter.front()) / series.stated_rate_hz;
  const double stamped = series.stamps.back() - series.stamps.front();
  return std::abs(counted - stamped) < rounded_span * typical_step(series.stamps, true);
}

/// Drops rows that were written twice. Equal stamps alone do not show that: a coarse clock gives
/// them too, and so the values must also repeat there, and seldom elsewhere.
std::size_t drop_copied_rows(Series& series) {
  const std::vector<double>& stamps = series.stamps;
  if (std::ranges::adjacent_find(stamps) == stamps.end()) return 0;
  std::vector<std::size_t> kept{0};
  std::size_t equal_stamps = 0;
  std::size_t equal_values_elsewhere = 0;
  for (std::size_t i = 1; i < stamps.size(); ++i) {
    const bool same_stamp = stamps[i] == stamps[i - 1];
    const bool same_values = std::ranges::all_of(series.channels, [&](const Channel& channel) {
      return !std::islessgreater(channel.values[i], channel.values[i - 1]);
    });
    equal_stamps += same_stamp ? 1 : 0;
    equal_values_elsewhere += same_values && !same_stamp ? 1 : 0;
    if (!same_stamp || !same_values) kept.push_back(i);
  }
  const std::size_t copies = stamps.size() - kept.size();
  if (10 * copies < 9 * equal_stamps || 2 * equal_values_elsewhere > kept.size()) return 0;
  for (Channel& channel : series.channels) keep_rows(channel.values, kept);
  keep_rows(series.stamps, kept);
  return copies;
}

/// Refuses a placement that would be nearly all missing samples.
void check_filling(const std::vector<double>& ticks, std::size_t channels) {
  double last = 0;
  double widest = 0;
  std::size_t row = 0;
  for (std::size_t i = 0; i < ticks.size(); ++i) {
    if (std::isnan(ticks[i])) continue;
    if (ticks[i] - last > widest) {
      widest = ticks[i] - last;
      row = i;
    }
    last = ticks[i];
  }
  const auto rows = static_cast<double>(ticks.size());
  if (last + 1 - rows <=
      double(free_filled_values) / double(channels) + max_filled_per_value * rows)
    return;
  throw InputError(
      "time jumps by {:.3g} steps before data row {}, past the limit on lost rows: 100 for each "
      "row, "
      "beyond 8,388,608 missing values. Split the recording there, keep its stamps as they are "
      "with "
      "--stamps exact, or ignore them with --time-column none --rate HZ",
      widest, row + 1);
}

void spread_rows(Series& series, const std::vector<double>& ticks, Timing& timing) {
  if (ticks.empty()) return;
  std::size_t samples = 0;
  for (const double tick : ticks) {
    if (std::isnan(tick)) {
      ++timing.repeated_rows;
      continue;
    }
    const auto index = static_cast<std::size_t>(tick);
    timing.lost_rows += index - samples;
    timing.gaps += index > samples ? 1 : 0;
    samples = index + 1;
  }
  if (timing.lost_rows == 0 && samples == ticks.size()) return;
  for (Channel& channel : series.channels) {
    std::vector<double> spread(samples, missing_value);
    for (std::size_t i = 0; i < ticks.size(); ++i) {
      if (!std::isnan(ticks[i])) spread[static_cast<std::size_t>(ticks[i])] = channel.values[i];
    }
    channel.values = std::move(spread);
  }
}

void clock_from_counter(Series& series, Clock& clock, Warnings& warnings) {
  std::vector<double>& counter = series.counter;
  clock.timing.backward_steps = put_in_order(counter, series.channels, warnings);
  const double step = typical_step(counter, true);
  if (step <= 0) return;
  const double first = counter[0];
  double last = -1;
  for (double& value : counter) {
    const double tick = std::round((value - first) / step);
    value = tick > last ? tick : missing_value;
    last = tick;
  }
  check_filling(counter, series.channels.size());
  spread_rows(series, counter, clock.timing);
}

/// The header's rate is the more exact, unless the stamps contradict it.
void reconcile_rates(const Series& series, const ReadOptions& options, Clock& clock,
                     Warnings& warnings) {
  const double given = options.rate_hz.value_or(series.stated_rate_hz);
  if (!is_usable_rate(given)) return;
  const double tolerance = std::max(clock.timing.uneven ? same_mean_rate : same_rate,
                                    end_jitter / static_cast<double>(series.stamps.size()));
  const bool agree = std::abs(clock.rate_hz / given - 1) < tolerance;
  if (!agree) {
    warnings.push_back(fmt::format("{} {:.6g} Hz, but the time stamps show {:.6g} Hz; using {}",
                                   options.rate_hz ? "--rate gives" : "the header states", given,
                                   clock.rate_hz, options.rate_hz ? "--rate" : "the stamps"));
    if (!options.rate_hz) return;
    clock.times.clear();
    clock.timing.uneven = false;
  }
  clock.rate_hz = given;
  clock.rate_source = options.rate_hz ? Provenance::flag : Provenance::file;
}

Placement place_evenly(const std::vector<double>& stamps, const ReadOptions& options) {
  std::optional<Placement> placement = place_on_ticks(stamps);
  if (!placement) return place_bursts(stamps);
  if (placement->mostly_empty) {
    // After each burst the queue is empty and the delay is the same again. Loss has no such floor.
    Placement bursts = place_bursts(stamps);
    if (bursts.smallest_loss <= 2) return bursts;
  }
  // Stamps rounded to 1 ms at 800 Hz look just like 1 kHz with every fifth row lost. A rate from
  // the user that fits the rows as they are settles it.
  if (options.rate_hz && !placement->ticks.empty()) {
    const auto steps = static_cast<double>(stamps.size() - 1);
    const double implied = (stamps.back() - stamps.front()) * *options.rate_hz;
    if (std::abs(implied - steps) < explained_loss * (placement->ticks.back() - steps)) {
      return place_bursts(stamps);
    }
  }
  return std::move(*placement);
}

Placement place_rows(const Series& series, const ReadOptions& options) {
  const std::vector<double>& stamps = series.stamps;
  if (options.stamps == StampMeaning::arrival) return place_bursts(stamps);
  Placement even = place_evenly(stamps, options);
  const auto rows = static_cast<double>(stamps.size());
  const auto moved = static_cast<double>(
      std::ranges::count_if(even.taken, [](double time) { return std::isnan(time); }));
  const bool is_sparse = !even.ticks.empty() && even.ticks.back() > max_filled_per_value * rows;
  const bool keeps_stamps = !even.bursty && moved == 0;
  if (options.stamps == StampMeaning::exact)
    return keeps_stamps && !is_sparse ? even : place_as_stamped(stamps);
  const bool uneven =
      series.stamped_at_source
          ? (!keeps_stamps || is_sparse) && seldom_repeat(stamps)
          : (even.bursty || moved > notable_moves * rows) && are_sampling_times(stamps);
  return uneven ? place_as_stamped(stamps) : std::move(even);
}

void clock_from_stamps(Series& series, const ReadOptions& options, Clock& clock,
                       Warnings& warnings) {
  clock.timing.backward_steps = put_in_order(series.stamps, series.channels, warnings);
  clock.timing.repeated_rows = drop_copied_rows(series);
  if (!(series.stamps.back() - series.stamps.front() > shortest_period)) {
    choose_rate(series.stated_rate_hz, options, clock, warnings);
    return;
  }
  const Placement placement = place_rows(series, options);
  check_filling(placement.ticks, series.channels.size());
  spread_rows(series, placement.ticks, clock.timing);
  clock.start_ns = series.origin_ns;
  fit_clock(series.stamps, placement, clock);
  clock.rate_source = std::max(clock.time_column_source, clock.time_unit_source);
  reconcile_rates(series, options, clock, warnings);
  if (clock.timing.uneven) {
    warnings.push_back(fmt::format(
        "the time stamps are uneven (steps vary by {}) and are kept as they are; the rate is their "
        "mean, {:.5g} Hz{}",
        format_duration(clock.timing.jitter_s), clock.rate_hz,
        series.stamped_at_source || options.stamps == StampMeaning::exact
            ? ""
            : ". If they tell when rows arrived, --stamps arrival spaces the rows evenly"));
  } else if (placement.bursty) {
    warnings.push_back(fmt::format(
        "the time stamps are bursty or coarse (delays vary by {}), so the rows are taken as evenly "
        "spaced at {:.5g} Hz{}. If they tell when rows were taken, --stamps exact keeps them",
        format_duration(clock.timing.jitter_s), clock.rate_hz,
        placement.smallest_loss > 1
            ? fmt::format("; a loss of under {:.0f} rows would not show", placement.smallest_loss)
            : ""));
  } else if (clock.timing.jitter_s * clock.rate_hz > notable_jitter) {
    warnings.push_back(fmt::format(
        "the time stamps jitter by {} ({:.0f}% of a step); the rate is their average, {:.5g} Hz",
        format_duration(clock.timing.jitter_s), 100 * clock.timing.jitter_s * clock.rate_hz,
        clock.rate_hz));
  }
}

Clock make_clock(Series& series, const ReadOptions& options, Warnings& warnings) {
  Clock clock = std::move(series.clock);
  for (Provenance* source : {&clock.time_column_source, &clock.time_unit_source}) {
    if (!series.stamps.empty() && *source == Provenance::none) *source = Provenance::guess;
  }
  const bool stamped = !series.stamps.empty() && std::isfinite(series.stamps[0]);
  clock.start_ns = add_seconds(series.origin_ns, stamped ? series.stamps[0] : 0);
  unwrap(series.counter);
  if (varies(series.stamps) && !counter_explains_stamps(series)) {
    clock_from_stamps(series, options, clock, warnings);
  } else {
    choose_rate(series.stated_rate_hz, options, clock, warnings);
    if (varies(series.counter)) clock_from_counter(series, clock, warnings);
  }
  const Timing& timing = clock.timing;
  if (timing.lost_rows > 0) {
    warnings.push_back(fmt::format("{} lost in {}; they count as missing samples",
                                   format_count(timing.lost_rows, "row"),
                                   format_count(timing.gaps, "gap")));
  }
  const bool may_be_rounding = !options.rate_hz && std::abs(clock.rate_hz - 1000) < 1e-6 &&
                               timing.gaps > regular_gaps && timing.gaps == timing.lost_rows &&
                               !series.stamps.empty();
  if (may_be_rounding) {
    warnings.back() +=
        ". If instead the rate is lower and the stamps are rounded to 1 ms, give --rate";
  }
  if (timing.repeated_rows > 0) {
    warnings.push_back(
        fmt::format("left out {} with a repeated time", format_count(timing.repeated_rows, "row")));
  }
  return clock;
}

}  // namespace

std::int64_t add_seconds(std::int64_t origin_ns, double seconds) {
  const long double sum = origin_ns + std::round(static_cast<long double>(seconds) * 1e9L);
  return std::isnan(sum) ? origin_ns : static_cast<std::int64_t>(std::clamp(sum, -9e18L, 9e18L));
}

void choose_rate(double stated_rate_hz, const ReadOptions& options, Clock& clock,
                 Warnings& warnings) {
  const bool is_stated = is_usable_rate(stated_rate_hz);
  clock.rate_hz = options.rate_hz.value_or(is_stated ? stated_rate_hz : 0);
  clock.rate_source = options.rate_hz ? Provenance::flag
                      : is_stated     ? Provenance::file
                                      : Provenance::none;
  if (is_stated && std::abs(clock.rate_hz / stated_rate_hz - 1) > same_rate)
    warnings.push_back(fmt::format("the file states {:.6g} Hz; using --rate", stated_rate_hz));
  if (clock.rate_hz > 0) return;
  const std::string message =
      "the file states no sampling rate and has no time stamps to take one from: give --rate HZ";
  if (options.needs_rate) throw InputError(message);
  warnings.push_back(message);
}

void add_series(Series series, const ReadOptions& options, Recording& recording) {
  if (series.channels.empty() || series.channels[0].values.empty()) return;
  const std::string prefix = series.name.empty() ? "" : series.name + ": ";
  Warnings warnings;
  const auto make = [&] {
    return std::make_shared<const Clock>(make_clock(series, options, warnings));
  };
  const auto clock = series.name.empty() ? make() : naming(series.name, make);
  for (const std::string& warning : warnings) recording.warnings.push_back(prefix + warning);
  for (Channel& channel : series.channels) {
    channel.clock = clock;
    recording.channels.push_back(std::move(channel));
  }
}

}  // namespace rigscope::reading
