#pragma once

#include "rigscope/camera/track/spot_log.hpp"

namespace rigscope::camera {

/// Each camera's clock against the first one's, from how moving spots miss each other's epipolar
/// lines. A camera keeps its own times unless the spots clearly speak against them.
[[nodiscard]] std::vector<ClockOffset> find_clock_offsets(const Rig& rig, std::span<SpotLog> logs,
                                                          double period_s);

}  // namespace rigscope::camera
