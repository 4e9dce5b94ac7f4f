#include "rigscope/fusion/align/clock_search.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/align/correlation.hpp"
#include "rigscope/fusion/limits.hpp"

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

std::vector<TimeSpan> busiest_windows(const GridSignal& signal, double longest) {
  const double length = signal.step * static_cast<double>(signal.values.size());
  if (length <= longest) return {{signal.start - signal.step, signal.start + length}};
  const int count = static_cast<int>(std::ceil(length / longest));
  std::vector<std::pair<double, TimeSpan>> ranked;
  for (int i = 0; i < count; ++i) {
    const double first = signal.start + (length - longest) * i / (count - 1);
    double activity = 0;
    for (const double value : signal.between(first, first + longest).values) {
      if (!std::isnan(value)) activity += value;
    }
    ranked.emplace_back(activity, TimeSpan{first, first + longest});
  }
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<double, TimeSpan>::first);
  return values_of(ranked, [](const auto& entry) { return entry.second; });
}

double ranking(const OffsetMatch& found) {
  constexpr double few = 30;  // Stencils that double the cost: a short overlap may fit by chance.
  return found.match.cost() * (1 + few / (static_cast<double>(found.match.count) + 1));
}

bool better(const OffsetMatch& a, const OffsetMatch& b) { return ranking(a) < ranking(b); }

/// The magnitudes of what was seen and felt, on grids of time.
class Cues {
 public:
  Cues(const std::vector<SeenMotion>& seen, const InertialPath& path, bool with_orientation)
      : seen_(seen), with_orientation_(with_orientation) {
    spacing =
        median(values_of(seen, [](auto& m) { return m.stencil.times[2] - m.stencil.times[1]; }));
    const double step = spacing / cells_per_spacing;
    const Stencil even({-1.5 * spacing, -0.5 * spacing, 0.5 * spacing, 1.5 * spacing});
    felt_.fill(
        empty_signal(path.first() + 1.5 * spacing, path.last() - 1.5 * spacing - step, step));
    for (std::size_t i = 0; i < felt_[0].values.size(); ++i) {
      const FeltMotion felt = felt_motion(path, even, felt_[0].time(i));
      // At the end of a long lever, the seen jerk comes mostly from turning.
      felt_[0].values[i] = with_orientation ? felt.rate.norm() : felt.jerk_per_lever.norm();
      felt_[1].values[i] = felt.jerk.norm();
    }
    std::ranges::for_each(felt_, compress);
    const double seen_length = seen.back().stencil.middle() - seen.front().stencil.middle();
    optical_is_shorter = seen_length <= path.last() - path.first() - 3 * spacing;
    longer_length = std::max(seen_length, path.last() - path.first());
  }

  /// Of the shorter recording, on its own clock.
  [[nodiscard]] std::vector<TimeSpan> windows(double longest) const {
    return busiest_windows(optical_is_shorter ? seen_signal(1, 0) : felt_[1], longest);
  }

  /// The clocks with this drift under which each cue correlates best, with their scores.
  [[nodiscard]] std::vector<std::pair<ClockRelation, double>> peaks(TimeSpan window, double drift,
                                                                    std::size_t count) const {
    const double epoch = seen_.front().stencil.middle();
    if (optical_is_shorter) window = window.on_imu({0, drift, epoch});
    std::vector<std::pair<ClockRelation, double>> found;
    for (std::size_t cue = 0; cue < felt_.size(); ++cue) {
      const GridSignal seen = seen_signal(cue, drift);
      for (const Shift& shift :
           optical_is_shorter
               ? likely_shifts(seen.between(window.first, window.last), felt_[cue], count)
               : likely_shifts(seen, felt_[cue].between(window.first, window.last), count)) {
        found.emplace_back(ClockRelation{shift.seconds, drift, epoch}, shift.score);
      }
    }
    return found;
  }

  double spacing = 0;
  bool optical_is_shorter = false;
  double longer_length = 0;

 private:
  /// Stretched from its start by the drift.
  [[nodiscard]] GridSignal seen_signal(std::size_t cue, double drift) const {
    const ClockRelation stretch{0, drift, seen_.front().stencil.middle()};
    GridSignal signal =
        empty_signal(stretch.epoch, stretch.imu_time(seen_.back().stencil.middle()), felt_[0].step);
    for (const SeenMotion& motion : seen_) {
      double& cell = signal.values[std::lround(
          (stretch.imu_time(motion.stencil.middle()) - signal.start) / signal.step)];
      if (cue == 1 || !with_orientation_) {
        cell = motion.jerk.norm();
      } else if (motion.orientation) {
        cell = motion.rate.norm();
      }
    }
    compress(signal);
    return signal;
  }

  const std::vector<SeenMotion>& seen_;
  bool with_orientation_;
  std::array<GridSignal, 2> felt_;  ///< Turning, and jerk.
};

struct WindowSearch {
  const std::vector<SeenMotion>& seen;
  const InertialPath& path;
  const MatchOptions& options;
  const Cues& cues;
  TimeSpan window;
  double spacing = cues.spacing;

  [[nodiscard]] std::vector<ClockRelation> proposals(double drift) const {
    // First: the clocks are the same, or the recordings started together.
    const double epoch = seen.front().stencil.middle();
    std::vector<ClockRelation> clocks = {{0, drift, epoch}};
    const auto add = [&](const ClockRelation& clock) {
      const double same = spacing / 6;  // Just over a cell: the same peak.
      const auto near = [&](auto& other) { return std::abs(other.offset - clock.offset) < same; };
      if (std::ranges::none_of(clocks, near)) clocks.push_back(clock);
    };
    add({path.first() - seen.front().stencil.times[0], drift, epoch});
    for (const auto& peak : cues.peaks(window, drift, peaks_per_cue)) add(peak.first);
    return clocks;
  }

  /// The result's clock has its epoch in the middle of what was compared.
  [[nodiscard]] OffsetMatch at(const ClockRelation& clock) const {
    const TimeSpan span =
        (cues.optical_is_shorter ? window : window.on_optical(clock))
            .within(TimeSpan{path.first(), path.last()}.on_optical(clock))
            .within({seen.front().stencil.times[0], seen.back().stencil.times[3]});
    const double epoch = span.middle();
    return {{clock.offset + clock.drift * (epoch - clock.epoch), clock.drift, epoch},
            match_motion(seen_within(seen, span), path, clock, options),
            span};
  }

  /// Climbs from `start` to the best offset or drift nearby. One `unit` of it is a second of
  /// misfit.
  [[nodiscard]] OffsetMatch climb(OffsetMatch start, double ClockRelation::*part,
                                  double unit) const {
    constexpr double finest_step = 0.01;  // Spacings. The clock only seeds the mounting's fit.
    constexpr int most_moves = 12;        // Any farther, and another proposal is nearer.
    const auto moved = [&](double step) {
      ClockRelation clock = start.clock;
      clock.*part += step * unit;
      return at(clock);
    };
    int moves = 0;
    for (double step = spacing / cells_per_spacing;
         step > finest_step * spacing && moves < most_moves;) {
      OffsetMatch trial = moved(step);
      if (!better(trial, start)) trial = moved(-step);
      if (better(trial, start)) {
        start = trial;
        ++moves;
      } else {
        step /= 2;
      }
    }
    return start;
  }

  [[nodiscard]] OffsetMatch with_best_drift(const OffsetMatch& start) const {
    constexpr double worthwhile = 0.9;  // Of the cost; a smaller gain may be chance.
    const OffsetMatch found = climb(start, &ClockRelation::drift, 4 / start.span.length());
    if (!(ranking(found) < worthwhile * ranking(start))) return start;
    return climb(found, &ClockRelation::offset, 1);
  }

  [[nodiscard]] OffsetMatch best_of(const std::vector<ClockRelation>& clocks) const {
    std::vector<OffsetMatch> found = values_of(clocks, [this](auto& clock) { return at(clock); });
    const OffsetMatch same_clock = found.front();
    std::stable_sort(found.begin(), found.end(), better);
    if (found.front().match.cost() > hopeless_cost) return found.front();
    found.resize(std::min(found.size(), most_refined));
    if (same_clock.match.cost() < hopeless_cost) found.push_back(same_clock);
    for (OffsetMatch& candidate : found) candidate = climb(candidate, &ClockRelation::offset, 1);
    std::stable_sort(found.begin(), found.end(), better);

    // Of offsets that fit equally, the one that leaves the longest overlap is the likeliest.
    const double nearly_best = rival_ranking * ranking(found.front());
    std::erase_if(found, [&](const OffsetMatch& other) { return ranking(other) > nearly_best; });
    OffsetMatch best = found.front();
    std::optional<double> rival;
    for (const OffsetMatch& other : found) {
      const double offset = other.clock.imu_time(best.clock.epoch) - best.clock.epoch;
      if (std::abs(offset - best.clock.offset) < spacing) continue;
      const bool prefer_other = other.span.length() > best.span.length() + spacing ||
                                (other.span.length() > best.span.length() - spacing &&
                                 std::abs(offset) < std::abs(best.clock.offset));
      rival = prefer_other ? best.clock.offset : offset;
      if (prefer_other) best = other;
    }
    best = with_best_drift(best);
    best.rival = rival;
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
                  MatchOptions options, const ClockHints& hints,
                  const std::function<bool(const MatchOptions&, const OffsetMatch&)>& take) {
  const Cues cues(seen, path, options.with_orientation);
  std::vector<TimeSpan> windows = cues.windows(matching_window);
  windows.resize(std::min(windows.size(), hints.windows));
  for (const TimeSpan& window : windows) {
    const WindowSearch search{seen, path, options, cues, window};
    const auto clocks = hints.offset ? std::vector<ClockRelation>() : search.proposals(hints.drift);
    for (const double force_sign : {1, -1}) {
      options.force_sign = force_sign;
      if (take(options, hints.offset ? search.at({*hints.offset}) : search.best_of(clocks))) return;
    }
  }
}

double likely_drift(const std::vector<SeenMotion>& seen, const InertialPath& path,
                    bool with_orientation) {
  const Cues cues(seen, path, with_orientation);
  // A shorter window needs fewer trials, each of which correlates the whole of the longer
  // recording.
  constexpr double long_recording = 1200, short_window = 40;  // s
  const TimeSpan window =
      cues.windows(cues.longer_length > long_recording ? short_window : matching_window).front();
  const double step =
      cues.spacing / window.length();  // Leaves the ends a quarter of a spacing off.
  const auto steps = static_cast<int>(std::lround(largest_drift / step));
  double best = 0;
  double best_score = 0;
  for (int i = -steps; i <= steps; ++i) {
    double score = 0;
    for (const auto& peak : cues.peaks(window, i * step, 1)) score += square(peak.second);
    if (score > best_score) std::tie(best, best_score) = std::pair(i * step, score);
  }
  return best;
}

}  // namespace rigscope::fusion
