#include "rigscope/fusion/align/clock_search.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/align/correlation.hpp"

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

struct WindowSearch {
  const std::vector<SeenMotion>& seen;
  const InertialPath& path;
  const MatchOptions& options;
  double spacing;
  bool optical_is_shorter;
  std::vector<std::pair<GridSignal, GridSignal>> cues;  ///< Seen, and felt.
  TimeSpan window;

  [[nodiscard]] std::vector<double> proposals() const {
    // First: the clocks are the same, or the recordings started together.
    std::vector<double> offsets = {0};
    const auto add = [&](double offset) {
      const double same = spacing / 6;  // Just over a cell: the same peak.
      const auto near = [&](double other) { return std::abs(other - offset) < same; };
      if (std::ranges::none_of(offsets, near)) offsets.push_back(offset);
    };
    add(path.first() - seen.front().stencil.times[0]);
    for (const auto& [sight, feel] : cues) {
      std::ranges::for_each(
          optical_is_shorter
              ? likely_shifts(sight.between(window.first, window.last), feel, peaks_per_cue)
              : likely_shifts(sight, feel.between(window.first, window.last), peaks_per_cue),
          add);
    }
    return offsets;
  }

  [[nodiscard]] OffsetMatch at_offset(double offset) const {
    const TimeSpan span =
        window.shifted(optical_is_shorter ? 0 : -offset)
            .within(TimeSpan{path.first(), path.last()}.shifted(-offset))
            .within({seen.front().stencil.times[0], seen.back().stencil.times[3]});
    return {offset, match_motion(seen_within(seen, span), path, offset, options), span};
  }

  /// Climbs from `start` to the best offset nearby.
  [[nodiscard]] OffsetMatch refine(OffsetMatch start) const {
    constexpr double finest_step = 0.01;  // Spacings. The offset only seeds the mounting's fit.
    constexpr int most_moves = 12;        // Any farther, and another proposal is nearer.
    int moves = 0;
    for (double step = spacing / cells_per_spacing;
         step > finest_step * spacing && moves < most_moves;) {
      OffsetMatch trial = at_offset(start.offset + step);
      if (!better(trial, start)) trial = at_offset(start.offset - step);
      if (better(trial, start)) {
        start = trial;
        ++moves;
      } else {
        step /= 2;
      }
    }
    return start;
  }

  [[nodiscard]] OffsetMatch best_offset() const {
    std::vector<OffsetMatch> found;
    for (const double offset : proposals()) found.push_back(at_offset(offset));
    const OffsetMatch same_clock = found.front();
    std::stable_sort(found.begin(), found.end(), better);
    if (found.front().match.cost() > hopeless_cost) return found.front();
    found.resize(std::min(found.size(), most_refined));
    if (same_clock.match.cost() < hopeless_cost) found.push_back(same_clock);
    for (OffsetMatch& candidate : found) candidate = refine(candidate);
    std::stable_sort(found.begin(), found.end(), better);

    // Of offsets that fit equally, the one that leaves the longest overlap is the likeliest.
    const double nearly_best = rival_ranking * ranking(found.front());
    std::erase_if(found, [&](const OffsetMatch& other) { return ranking(other) > nearly_best; });
    OffsetMatch best = found.front();
    for (const OffsetMatch& other : found) {
      if (std::abs(other.offset - best.offset) < spacing) continue;
      const bool prefer_other = other.span.length() > best.span.length() + spacing ||
                                (other.span.length() > best.span.length() - spacing &&
                                 std::abs(other.offset) < std::abs(best.offset));
      const double rival = prefer_other ? best.offset : other.offset;
      if (prefer_other) best = other;
      best.rival = rival;
    }
    return best;
  }
};

}  // namespace

std::span<const SeenMotion> seen_within(const std::vector<SeenMotion>& seen, const TimeSpan& span) {
  const auto middle = [](const SeenMotion& motion) { return motion.stencil.middle(); };
  const auto from = [&](double time) { return std::ranges::lower_bound(seen, time, {}, middle); };
  return {from(span.first), from(std::max(span.first, span.last))};
}

void search_clock(const std::vector<SeenMotion>& seen, const InertialPath& path,
                  MatchOptions options, std::optional<double> known_offset, std::size_t windows,
                  const std::function<bool(const MatchOptions&, const OffsetMatch&)>& take) {
  const auto middle_step = [](const SeenMotion& m) {
    return m.stencil.times[2] - m.stencil.times[1];
  };
  const double spacing = median(values_of(seen, middle_step));
  const double step = spacing / cells_per_spacing;

  GridSignal seen_jerk =
      empty_signal(seen.front().stencil.middle(), seen.back().stencil.middle(), step);
  GridSignal seen_rate = seen_jerk;
  for (const SeenMotion& motion : seen) {
    const auto cell = std::lround((motion.stencil.middle() - seen_jerk.start) / step);
    seen_jerk.values[cell] = motion.jerk.norm();
    if (motion.orientation) seen_rate.values[cell] = motion.rate.norm();
  }

  const Stencil even({-1.5 * spacing, -0.5 * spacing, 0.5 * spacing, 1.5 * spacing});
  GridSignal felt_jerk =
      empty_signal(path.first() + 1.5 * spacing, path.last() - 1.5 * spacing - step, step);
  GridSignal felt_turning = felt_jerk;
  for (std::size_t i = 0; i < felt_jerk.values.size(); ++i) {
    const FeltMotion felt = felt_motion(path, even, felt_jerk.time(i));
    felt_jerk.values[i] = felt.jerk.norm();
    // At the end of a long lever, the seen jerk comes mostly from turning.
    felt_turning.values[i] =
        options.with_orientation ? felt.rate.norm() : felt.jerk_per_lever.norm();
  }
  for (GridSignal* signal : {&seen_jerk, &seen_rate, &felt_jerk, &felt_turning}) compress(*signal);

  WindowSearch search{seen, path, options, spacing,
                      seen_jerk.values.size() <= felt_jerk.values.size()};
  search.cues = {{options.with_orientation ? seen_rate : seen_jerk, felt_turning},
                 {seen_jerk, felt_jerk}};
  const auto busiest = busiest_windows(search.optical_is_shorter ? seen_jerk : felt_jerk);
  for (std::size_t i = 0; i < 2 * std::min(windows, busiest.size()); ++i) {
    search.window = busiest[i / 2];
    options.force_sign = i % 2 == 0 ? 1 : -1;
    if (take(options, known_offset ? search.at_offset(*known_offset) : search.best_offset()))
      return;
  }
}

}  // namespace rigscope::fusion
