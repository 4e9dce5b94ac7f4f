#pragma once

#include "rigscope/camera/board_views.hpp"

namespace rigscope::camera {

/// The frames' times, in ticks of their usual step. Labels that are rising numbers show gaps.
struct FrameClock {
  explicit FrameClock(const std::vector<std::string>& labels);

  std::vector<long> ticks;  ///< From 0.
  int frames_per_tick = 1;  ///< Above 1 for numbered frames that were thinned.
};

/// The views with each camera's moved by its offset, in ticks. The first camera's keep their
/// labels.
[[nodiscard]] BoardViews with_tick_offsets(BoardViews views, const std::vector<long>& offsets);

}  // namespace rigscope::camera
