#include "rigscope/fusion/align/clock_search.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/statistics.hpp"

namespace rigscope::fusion {
namespace {

constexpr int cells_per_spacing = 8;

GridSignal empty_signal(double first, double last, double step) {
  const auto size = static_cast<std::size_t>(std::max(0.0, (last - first) / step + 1.5));
  return {first, step, std::vector<double>(size, missing_value)};
}

/// Keeps outliers and the few most violent moments from ruling the correlation.
void compress(GridSignal& signal) {
  const double ceiling = 2 * quantile(signal.values, 0.9);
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
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  std::vector<TimeSpan> windows;
  for (const auto& entry : ranked) windows.push_back(entry.second);
  return windows;
}

/// A short overlap fits more easily by chance.
double ranking(const OffsetMatch& found) {
  return found.match.cost() * (1 + 30 / (static_cast<double>(found.match.count) + 1));
}

bool better(const OffsetMatch& a, const OffsetMatch& b) { return ranking(a) < ranking(b); }

}  // namespace

std::span<const SeenMotion> seen_within(const std::vector<SeenMotion>& seen, const TimeSpan& span) {
  const auto from = [&seen](double time) {
    return std::partition_point(seen.begin(), seen.end(),
                                [time](const SeenMotion& m) { return m.stencil.middle() < time; });
  };
  return {from(span.first), from(std::max(span.first, span.last))};
}

ClockSearch::ClockSearch(const std::vector<SeenMotion>& seen, const InertialPath& path,
                         bool with_orientation)
    : seen_(seen), path_(path) {
  std::vector<double> spacings;
  for (const SeenMotion& m : seen) spacings.push_back(m.stencil.times[2] - m.stencil.times[1]);
  spacing_ = median(spacings);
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
    const auto near = [&](double other) { return std::abs(other - offset) < spacing_ / 6; };
    if (std::none_of(offsets.begin(), offsets.end(), near)) offsets.push_back(offset);
  };
  add(path_.first() - seen_.front().stencil.times[0]);
  const auto [first, last] = windows_[window];
  for (const auto& [seen, felt] : cues_) {
    const std::vector<double> shifts = optical_is_shorter_
                                           ? likely_shifts(seen.between(first, last), felt, 8)
                                           : likely_shifts(seen, felt.between(first, last), 8);
    std::for_each(shifts.begin(), shifts.end(), add);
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
  int moves = 0;
  for (double step = spacing_ / 8; step > spacing_ / 100 && moves < 12;) {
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
  if (found.front().match.cost() > 0.8) return found.front();
  found.resize(std::min<std::size_t>(found.size(), 3));
  if (same_clock.match.cost() < 0.8) found.push_back(same_clock);
  for (OffsetMatch& candidate : found) candidate = refine(window, candidate, options);
  std::stable_sort(found.begin(), found.end(), better);

  // Of offsets that fit equally, the one that leaves the longest overlap is the likeliest.
  const double nearly_best = 1.5 * ranking(found.front());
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
