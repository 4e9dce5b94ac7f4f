#include "rigscope/fusion/align/clock_search.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::fusion {
namespace {

constexpr int cells_per_spacing = 8;      // A peak is then close enough for refine() to climb.
constexpr std::size_t peaks_per_cue = 8;  // More find the offset in poorer data, and cost time;
constexpr std::size_t most_refined = 3;   // as do more of these.
constexpr double hopeless_cost = 0.8;     // With so little explained, refining will not help.
constexpr double rival_ranking = 1.5;     // Times the best one's: an offset that fits as well.

GridSignal empty_signal(double first, double last, double step) {
  const auto size = static_cast<std::size_t>(std::max(0.0, (last - first) / step + 1.5));
  return {first, step, std::vector<double>(size, missing_value)};
}

/// Keeps outliers and the few most violent moments from ruling the correlation.
void compress(GridSignal& signal) {
  constexpr double brisk = 0.9;  // The quantile that outliers do not reach.
  const double ceiling = 2 * quantile(signal.values, brisk);
  for (double& value : signal.values) value = std::sqrt(value > ceiling ? ceiling : value);
}

std::vector<TimeSpan> busiest_windows(const GridSignal& signal) {
  const double length = signal.step * static_cast<double>(signal.values.size());
  if (length <= matching_window) return {TimeSpan{}};
  const int count = static_cast<int>(std::ceil(length / matching_window));
  std::vector<std::pair<double, TimeSpan>> ranked;
  for (int i = 0; i < count; ++i) {
    const double first = signal.start + (length - matching_window) * i / (count - 1);
    double activity = 0;
    for (const double value : signal.between(first, first + matching_window).values) {
      if (!std::isnan(value)) activity += value;
    }
    ranked.emplace_back(activity, TimeSpan{first, first + matching_window});
  }
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<double, TimeSpan>::first);
  return values_of(ranked, [](const auto& entry) { return entry.second; });
}

double ranking(const OffsetMatch& found) {
  constexpr double few = 30;  // Stencils that double the cost: a short overlap may fit by chance.
  return found.match.cost() * (1 + few / (static_cast<double>(found.match.count) + 1));
}

bool better(const OffsetMatch& a, const OffsetMatch& b) { return ranking(a) < ranking(b); }

}  // namespace

std::span<const SeenMotion> seen_within(const std::vector<SeenMotion>& seen, const TimeSpan& span) {
  const auto middle = [](const SeenMotion& motion) { return motion.stencil.middle(); };
  const auto from = [&](double time) { return std::ranges::lower_bound(seen, time, {}, middle); };
  return {from(span.first), from(std::max(span.first, span.last))};
}

ClockSearch::ClockSearch(const std::vector<SeenMotion>& seen, const InertialPath& path,
                         bool with_orientation)
    : seen_(seen), path_(path) {
  const auto spacing = [](const SeenMotion& m) { return m.stencil.times[2] - m.stencil.times[1]; };
  spacing_ = median(values_of(seen, spacing));
  const double step = spacing_ / cells_per_spacing;

  GridSignal seen_jerk =
      empty_signal(seen.front().stencil.middle(), seen.back().stencil.middle(), step);
  GridSignal seen_rate = seen_jerk;
  for (const SeenMotion& motion : seen) {
    const auto cell = std::lround((motion.stencil.middle() - seen_jerk.start) / step);
    seen_jerk.values[cell] = motion.jerk.norm();
    if (motion.orientation) seen_rate.values[cell] = motion.rate.norm();
  }

  const Stencil even({-1.5 * spacing_, -0.5 * spacing_, 0.5 * spacing_, 1.5 * spacing_});
  GridSignal felt_jerk =
      empty_signal(path.first() + 1.5 * spacing_, path.last() - 1.5 * spacing_ - step, step);
  GridSignal felt_turning = felt_jerk;
  for (std::size_t i = 0; i < felt_jerk.values.size(); ++i) {
    const FeltMotion felt = felt_motion(path, even, felt_jerk.time(i));
    felt_jerk.values[i] = felt.jerk.norm();
    // At the end of a long lever, the seen jerk comes mostly from turning.
    felt_turning.values[i] = with_orientation ? felt.rate.norm() : felt.jerk_per_lever.norm();
  }
  for (GridSignal* signal : {&seen_jerk, &seen_rate, &felt_jerk, &felt_turning}) compress(*signal);

  optical_is_shorter_ = seen_jerk.values.size() <= felt_jerk.values.size();
  windows_ = busiest_windows(optical_is_shorter_ ? seen_jerk : felt_jerk);
  cues_.emplace_back(with_orientation ? seen_rate : seen_jerk, std::move(felt_turning));
  cues_.emplace_back(std::move(seen_jerk), std::move(felt_jerk));
}

std::vector<double> ClockSearch::proposals(std::size_t window) const {
  // First: the clocks are the same, or the recordings started together.
  std::vector<double> offsets = {0};
  const auto add = [&](double offset) {
    const double same = spacing_ / 6;  // Just over a cell: the same peak.
    const auto near = [&](double other) { return std::abs(other - offset) < same; };
    if (std::ranges::none_of(offsets, near)) offsets.push_back(offset);
  };
  add(path_.first() - seen_.front().stencil.times[0]);
  const auto [first, last] = windows_[window];
  for (const auto& [seen, felt] : cues_) {
    std::ranges::for_each(optical_is_shorter_
                              ? likely_shifts(seen.between(first, last), felt, peaks_per_cue)
                              : likely_shifts(seen, felt.between(first, last), peaks_per_cue),
                          add);
  }
  return offsets;
}

OffsetMatch ClockSearch::at_offset(std::size_t window, double offset,
                                   const MatchOptions& options) const {
  const TimeSpan span =
      windows_[window]
          .shifted(optical_is_shorter_ ? 0 : -offset)
          .within(TimeSpan{path_.first(), path_.last()}.shifted(-offset))
          .within({seen_.front().stencil.times[0], seen_.back().stencil.times[3]});
  return {offset, match_motion(seen_within(seen_, span), path_, offset, options), span};
}

OffsetMatch ClockSearch::refine(std::size_t window, OffsetMatch start,
                                const MatchOptions& options) const {
  constexpr double finest_step = 0.01;  // Spacings. The offset only seeds the mounting's fit.
  constexpr int most_moves = 12;        // Any farther, and another proposal is nearer.
  int moves = 0;
  for (double step = spacing_ / cells_per_spacing;
       step > finest_step * spacing_ && moves < most_moves;) {
    OffsetMatch trial = at_offset(window, start.offset + step, options);
    if (!better(trial, start)) trial = at_offset(window, start.offset - step, options);
    if (better(trial, start)) {
      start = trial;
      ++moves;
    } else {
      step /= 2;
    }
  }
  return start;
}

OffsetMatch ClockSearch::best_offset(std::size_t window, const MatchOptions& options) const {
  std::vector<OffsetMatch> found;
  for (const double offset : proposals(window)) found.push_back(at_offset(window, offset, options));
  const OffsetMatch same_clock = found.front();
  std::stable_sort(found.begin(), found.end(), better);
  if (found.front().match.cost() > hopeless_cost) return found.front();
  found.resize(std::min(found.size(), most_refined));
  if (same_clock.match.cost() < hopeless_cost) found.push_back(same_clock);
  for (OffsetMatch& candidate : found) candidate = refine(window, candidate, options);
  std::stable_sort(found.begin(), found.end(), better);

  // Of offsets that fit equally, the one that leaves the longest overlap is the likeliest.
  const double nearly_best = rival_ranking * ranking(found.front());
  std::erase_if(found, [&](const OffsetMatch& other) { return ranking(other) > nearly_best; });
  OffsetMatch best = found.front();
  for (const OffsetMatch& other : found) {
    if (std::abs(other.offset - best.offset) < spacing_) continue;
    const bool prefer_other = other.span.length() > best.span.length() + spacing_ ||
                              (other.span.length() > best.span.length() - spacing_ &&
                               std::abs(other.offset) < std::abs(best.offset));
    const double rival = prefer_other ? best.offset : other.offset;
    if (prefer_other) best = other;
    best.rival = rival;
  }
  return best;
}

}  // namespace rigscope::fusion
