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
  [[nodiscard]] TimeSpan shifted(double seconds) const { return {first + seconds, last + seconds}; }
};

/// The longest stretch that is matched as a whole. Clocks drift too little in it to matter.
inline constexpr double matching_window = 150;

struct OffsetMatch {
  double offset = 0;
  MotionMatch match;
  TimeSpan span;  ///< What was compared, on the optical clock.
  /// Another offset that fits as well, as when the motion repeats itself.
  std::optional<double> rival;
};

/// Finds the clock offset, of any size. Correlating magnitudes, which no rotation changes,
/// proposes offsets; match_motion() then judges them.
/// `seen` is not empty. The shorter recording is cut into windows, and `take` gets the best match
/// of each of the `windows` busiest, with either sign of the force, until it returns true.
void search_clock(const std::vector<SeenMotion>& seen, const InertialPath& path,
                  MatchOptions options, std::optional<double> known_offset, std::size_t windows,
                  const std::function<bool(const MatchOptions&, const OffsetMatch&)>& take);

/// The part of `seen` whose middles lie in `span`.
[[nodiscard]] std::span<const SeenMotion> seen_within(const std::vector<SeenMotion>& seen,
                                                      const TimeSpan& span);

}  // namespace rigscope::fusion
