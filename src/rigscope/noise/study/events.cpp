#include "rigscope/noise/events.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/kernels.hpp"
#include "rigscope/noise/samples/passes.hpp"
#include "rigscope/noise/samples/scratch.hpp"

namespace rigscope {
namespace {

using namespace noise;

using Kind = NoiseEvent::Kind;
// The thresholds are judgements: an event must be plain to the eye, and chance must give none.
constexpr std::size_t scale_ratio = 4;    // From one block length to the next.
constexpr std::size_t fewest_means = 64;  // To tell what is usual.
constexpr std::size_t most_per_kind = 12;
constexpr double event_sigmas = 6.5;  // Chance gives this once in 10¹⁰ trials.

/// The recording as means over blocks of one length.
struct Scale {
  std::span<const double> means;
  double block = 0;  ///< s.
  double floor = 0;  ///< The least deviation to expect of a mean, from quantisation alone.

  [[nodiscard]] double time(std::size_t index) const { return static_cast<double>(index) * block; }
};

Scratch<double> coarser(std::span<const double> values) {
  Scratch<double> means(values.size() / scale_ratio);
  for (std::size_t k = 0; k < means.size(); ++k) {
    const auto block = values.subspan(k * scale_ratio).first<scale_ratio>();
    means[k] = (block[0] + block[1] + block[2] + block[3]) / scale_ratio;
    if (!std::isnan(means[k])) continue;
    const Moments present = moments(block);  // A thinly filled block would scatter like an event.
    if (2 * present.count > scale_ratio) means[k] = present.mean;
  }
  return means;
}

/// Of the differences that start at the `count` means from `first` on.
AllanSquares window_squares(std::span<const double> means, std::size_t first, std::size_t count) {
  return allan_squares(means.subspan(first, std::min(count + 1, means.size() - first)));
}

DeviationOverTime over_time(const Scale& scale) {
  const std::size_t window = std::max<std::size_t>(16, scale.means.size() / 150);
  DeviationOverTime result{scale.block};
  for (std::size_t first = 0; first + window <= scale.means.size(); first += window) {
    const AllanSquares squares = window_squares(scale.means, first, window);
    result.time.push_back(scale.time(first + window / 2));
    result.dev.push_back(squares.count >= 4 ? std::sqrt(squares.sum / squares.count)
                                            : missing_value);
  }
  return result;
}

/// Windows whose variance is well above the usual one, and far beyond chance.
void find_bumps(const Scale& scale, std::vector<NoiseEvent>& bumps) {
  constexpr std::size_t window = 32;
  constexpr double dof = 18;  // Successive differences overlap, and the two largest are dropped.
  constexpr double false_alarm = 2e-4;  // Per scale.
  constexpr double tail_margin = 1.1;   // The trimmed sum is only roughly χ².
  constexpr double least_ratio = 4;     // Of variances: twice the usual deviation.
  const std::size_t windows = scale.means.size() / window;
  if (windows < 8) return;
  std::vector<double> variances(windows);
  for (std::size_t k = 0; k < windows; ++k) {
    // Without its two largest terms, a window is not raised by one spike or step.
    const AllanSquares squares = window_squares(scale.means, k * window, window);
    variances[k] = 4 * squares.count < 3 * window
                       ? missing_value
                       : (squares.sum - squares.largest_two) / (squares.count - 2);
  }
  constexpr std::size_t enough_windows = 4096;  // For their median to 1%.
  std::vector<double> some;
  for (std::size_t k = 0; k < windows; k += windows / enough_windows + 1)
    some.push_back(variances[k]);
  const double usual = std::max(median(std::move(some)), square(scale.floor));
  const auto count = static_cast<double>(windows);
  const double limit = std::max(
      least_ratio, tail_margin * fisher_quantile(1 - false_alarm / count, dof, dof * count / 2));
  const Estimate chance{1, std::sqrt(dof / chi_squared_quantile(0.975, dof)),
                        std::sqrt(dof / chi_squared_quantile(0.025, dof))};
  for (std::size_t k = 0; k < windows && usual > 0; ++k) {
    if (!(variances[k] > limit * usual)) continue;
    bumps.push_back({Kind::bump, scale.time(k * window), scale.time((k + 1) * window),
                     chance.scaled(std::sqrt(variances[k] / usual))});
  }
}

/// Joins touching bumps. One that a finer scale has placed already only lends its size.
void merge_bumps(std::vector<NoiseEvent>& known, const std::vector<NoiseEvent>& found) {
  const std::size_t finer = known.size();
  for (const NoiseEvent& bump : found) {
    const double slack = std::max(1.0, bump.to - bump.from);
    const auto touches = [&](const NoiseEvent& other) {
      return bump.from <= other.to + slack && other.from <= bump.to + slack;
    };
    auto match = known.size() > finer && touches(known.back())
                     ? known.end() - 1
                     : std::find_if(known.begin(), known.end(), touches);
    if (match == known.end()) {
      known.push_back(bump);
      continue;
    }
    if (bump.size.value > match->size.value) match->size = bump.size;
    if (bump.from >= match->to) match->to = bump.to;
    if (bump.to <= match->from) match->from = bump.from;
  }
}

/// A step is one change far beyond the usual ones, with calm on both sides, that is not undone.
void find_steps(const Scale& scale, std::vector<NoiseEvent>& steps) {
  constexpr std::size_t side = 8;        // Means that show the level before, and after.
  constexpr double lasting_share = 0.6;  // Of the step.
  constexpr double calm_share = 0.7;     // The range of a calm side is under this share of it ...
  constexpr double calm_sigmas = 12;     // ... and under so many deviations.
  constexpr double z90 = 1.645;          // Nine tenths of normal changes lie within so many.
  constexpr std::size_t most_steps = 1000;  // Each is compared with all before it.
  const std::span<const double> means = scale.means;
  const auto change = [&](std::size_t i) { return means[i + 1] - means[i - 1]; };
  std::vector<double> sample;
  for (std::size_t i = 1; i + 1 < means.size(); i += means.size() / 4096 + 1)
    sample.push_back(change(i));
  const double usual = median(sample);
  for (double& value : sample) value = std::abs(value - usual);
  const double sd = std::max(quantile(sample, 0.9) / z90, 1.5 * scale.floor);
  if (!(sd > 0)) return;

  constexpr std::size_t stretch = 128;
  const double least_size = event_sigmas * sd;
  for (std::size_t i = side; i + side < means.size(); ++i) {
    if (i % stretch == 0 && i + stretch < means.size()) {  // Most have too little range for a step.
      const auto [lowest, highest] = value_range(means.subspan(i - 1, stretch + 2));
      if (highest - lowest + std::abs(usual) <= least_size) {
        i += stretch - 1;
        continue;
      }
    }
    const double size = change(i) - usual;
    if (!(std::abs(size) > least_size)) [[likely]]
      continue;
    if (steps.size() >= most_steps) return;
    if (std::abs(change(i + 1) - usual) > std::abs(size)) continue;
    const std::vector before(&means[i - side], &means[i]);
    const std::vector after(&means[i + 1], &means[i + side] + 1);
    const double lasting = median(after) - median(before) - usual * (side + 1) / 2;
    const auto is_calm = [&](const std::vector<double>& values) {
      const Moments spread = moments(values);
      return spread.max - spread.min < std::min(calm_share * std::abs(size), calm_sigmas * sd);
    };
    const auto is_known = [&](const NoiseEvent& step) {
      return step.from <= scale.time(i + 2) && scale.time(i - 1) <= step.to;
    };
    if (lasting / size > lasting_share && is_calm(before) && is_calm(after) &&
        std::ranges::none_of(steps, is_known)) {
      steps.push_back(
          {Kind::step, scale.time(i - 1), scale.time(i + 1), Estimate::from_deviation(size, sd)});
    }
  }
}

/// The steep start of a warm-up looks like one.
bool is_opening_bump(const NoiseEvent& event) {
  return event.kind == Kind::bump && event.from == 0;
}

/// Fits the changes between block means with those of an exponential approach, or of a ramp.
/// Changes, not levels, are fitted so that a random walk is not taken for either.
std::optional<NoiseEvent> find_drift(const Scale& scale, const std::vector<NoiseEvent>& others) {
  const double duration = scale.time(scale.means.size());
  std::vector<std::pair<double, double>> changes;
  for (std::size_t i = 0; i + 1 < scale.means.size(); ++i) {
    const auto overlaps = [&](const NoiseEvent& event) {
      return !is_opening_bump(event) && event.from <= scale.time(i + 2) &&
             scale.time(i) <= event.to;
    };
    const double change = scale.means[i + 1] - scale.means[i];
    if (!std::isnan(change) && std::ranges::none_of(others, overlaps))
      changes.emplace_back(scale.time(i), change);
  }
  if (changes.size() < fewest_means / 2) return std::nullopt;
  std::optional<NoiseEvent> best;
  double best_score = event_sigmas;
  constexpr double grid_ratio = 1.25;    // Between the time constants that are tried.
  constexpr double ramp_durations = 20;  // So slow an exponential is a ramp.
  constexpr double settled_share = 0.8;  // Of the recording, by when a warm-up must be over.
  for (int k = 0; std::pow(grid_ratio, k) * scale.block < ramp_durations * duration; ++k) {
    const double settling = std::pow(grid_ratio, k) * scale.block;
    double shape_squares = 0;
    double products = 0;
    double squares = 0;
    for (const auto& [time, change] : changes) {
      const double shape = std::exp(-time / settling);
      shape_squares += square(shape);
      products += shape * change;
      squares += square(change);
    }
    if (shape_squares < 0.1) continue;  // It is all but over before the first usable change.
    const double first_change = products / shape_squares;
    const double residual = std::sqrt(std::max(squares - first_change * products, 1e-12 * squares) /
                                      static_cast<double>(changes.size() - 2));
    const double score =
        std::abs(first_change) * std::sqrt(shape_squares) / std::max(residual, scale.floor);
    if (!(score > best_score)) continue;
    best_score = score;
    // In blocks of x time constants, the first two means differ by (1 - exp(-x))² / x of it all.
    const double x = scale.block / settling;
    const double remaining = first_change * x / square(std::expm1(-x));
    const double settled =
        settling * std::clamp(std::log(std::abs(remaining) / residual), 2.0, 7.0);
    const double total = -remaining * std::expm1(-duration / settling);
    const bool settles = settled < settled_share * duration;
    // Successive block means of a random walk are correlated, which adds half to the variance.
    best = {settles ? Kind::warm_up : Kind::drift, 0, settles ? settled : duration,
            Estimate::from_deviation(total, 1.25 * std::abs(total) / score)};
  }
  return best;
}

void keep_largest(std::vector<NoiseEvent> events, std::vector<NoiseEvent>& kept) {
  std::ranges::sort(events, std::greater(),
                    [](const NoiseEvent& event) { return std::abs(event.size.value); });
  events.resize(std::min(events.size(), most_per_kind));
  kept.insert(kept.end(), events.begin(), events.end());
}

}  // namespace

std::string_view event_key(NoiseEvent::Kind kind) {
  constexpr std::array keys{"bump", "step", "warm_up", "drift"};
  return keys.at(static_cast<std::size_t>(kind));
}

Timeline find_events(std::span<const double> samples, double rate_hz, double step, double start) {
  Timeline timeline;
  if (samples.size() < fewest_means) return timeline;
  std::vector<NoiseEvent> bumps;
  std::vector<NoiseEvent> steps;
  Scratch<double> storage;
  Scale scale{samples, 1 / rate_hz, step / 2};
  for (int level = 0;; ++level) {
    if (level % 2 == 0) timeline.deviations.push_back(over_time(scale));
    std::vector<NoiseEvent> found;
    find_bumps(scale, found);
    merge_bumps(bumps, found);
    find_steps(scale, steps);
    if (scale.means.size() < scale_ratio * fewest_means) break;
    storage = coarser(scale.means);
    scale = {storage, scale.block * scale_ratio, scale.floor / 2};
  }
  keep_largest(std::move(bumps), timeline.events);
  keep_largest(std::move(steps), timeline.events);
  if (const auto drift = find_drift(scale, timeline.events)) {
    if (drift->kind == Kind::warm_up) std::erase_if(timeline.events, is_opening_bump);
    timeline.events.push_back(*drift);
  }

  std::ranges::sort(timeline.events, {}, &NoiseEvent::from);
  for (NoiseEvent& event : timeline.events) {
    event.from += start;
    event.to += start;
  }
  for (DeviationOverTime& series : timeline.deviations) {
    for (double& time : series.time) time += start;
  }
  return timeline;
}

}  // namespace rigscope
