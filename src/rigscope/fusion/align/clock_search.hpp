#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "rigscope/fusion/align/motion_match.hpp"

namespace rigscope::fusion {

struct TimeSpan {
  double first = -infinity;
  double last = infinity;

  [[nodiscard]] double length() const { return last - first; }
  [[nodiscard]] TimeSpan within(const TimeSpan& other) const {
    return {std::max(first, other.first), std::min(last, other.last)};
  }
  [[nodiscard]] double middle() const { return (first + last) / 2; }
  [[nodiscard]] TimeSpan on_imu(const ClockRelation& clock) const {
    return {clock.imu_time(first), clock.imu_time(last)};
  }
  [[nodiscard]] TimeSpan on_optical(const ClockRelation& clock) const {
    return {clock.optical_time(first), clock.optical_time(last)};
  }
};

/// The longest stretch that is matched as a whole.
inline constexpr double matching_window = 150;

struct OffsetMatch {
  ClockRelation clock;
  MotionMatch match;
  TimeSpan span;  ///< What was compared, on the optical clock.
  /// Another offset that fits as well, as when the motion repeats itself.
  std::optional<double> rival;
};

struct ClockHints {
  std::optional<double> offset;  ///< Known, with no drift.
  double drift = 0;              ///< Near which to look.
  std::size_t windows = 1;       ///< How many to search, the busiest first.
};

/// Finds the clock offset, of any size. Correlating magnitudes, which no rotation changes,
/// proposes offsets; match_motion() then judges them.
/// `seen` is not empty. The shorter recording is cut into windows, and `take` gets the best match
/// of each, with either sign of the force, until it returns true.
void search_clock(const std::vector<SeenMotion>& seen, const InertialPath& path,
                  MatchOptions options, const ClockHints& hints,
                  const std::function<bool(const MatchOptions&, const OffsetMatch&)>& take);

/// The drift, up to 2%, under which those magnitudes correlate best.
[[nodiscard]] double likely_drift(const std::vector<SeenMotion>& seen, const InertialPath& path,
                                  bool with_orientation);

/// The part of `seen` whose middles lie in `span`.
[[nodiscard]] std::span<const SeenMotion> seen_within(const std::vector<SeenMotion>& seen,
                                                      const TimeSpan& span);

}  // namespace rigscope::fusion
