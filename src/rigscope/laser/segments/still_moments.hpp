#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "rigscope/image/board.hpp"

namespace rigscope::laser {

struct TimedCorners {
  double time = 0;
  std::vector<Corner> corners;  ///< Empty where the board was not found.
};

struct StillMoment {
  double start = 0;
  double end = 0;
  std::size_t middle = 0;  ///< The sample nearest the middle.

  [[nodiscard]] bool holds(double time) const { return start <= time && time <= end; }
};

inline constexpr double shortest_still_moment = 0.45;  ///< s: three images looked at.

/// The stretches in which the corners stay within `drift_px` of where they began. Of neighbouring
/// stretches at much the same pose, only the longest is kept. `samples` are in order of time.
[[nodiscard]] std::vector<StillMoment> find_still_moments(std::span<const TimedCorners> samples,
                                                          double drift_px);

}  // namespace rigscope::laser
