#pragma once

#include <optional>
#include <vector>

#include "rigscope/fusion/align/correlation.hpp"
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
class ClockSearch {
 public:
  /// `seen` is not empty. Both must outlive the search.
  ClockSearch(const std::vector<SeenMotion>& seen, const InertialPath& path, bool with_orientation);

  /// The shorter recording is cut into this many windows, the busiest first.
  [[nodiscard]] std::size_t window_count() const { return windows_.size(); }
  [[nodiscard]] OffsetMatch best_offset(std::size_t window, const MatchOptions& options) const;
  [[nodiscard]] OffsetMatch at_offset(std::size_t window, double offset,
                                      const MatchOptions& options) const;

 private:
  [[nodiscard]] std::vector<double> proposals(std::size_t window) const;
  /// Climbs from `start` to the best offset nearby.
  [[nodiscard]] OffsetMatch refine(std::size_t window, OffsetMatch start,
                                   const MatchOptions& options) const;

  const std::vector<SeenMotion>& seen_;
  const InertialPath& path_;
  double spacing_;
  bool optical_is_shorter_;
  std::vector<std::pair<GridSignal, GridSignal>> cues_;  ///< Seen, and felt.
  std::vector<TimeSpan> windows_;
};

/// The part of `seen` whose middles lie in `span`.
[[nodiscard]] std::span<const SeenMotion> seen_within(const std::vector<SeenMotion>& seen,
                                                      const TimeSpan& span);

}  // namespace rigscope::fusion
