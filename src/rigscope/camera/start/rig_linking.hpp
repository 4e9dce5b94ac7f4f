#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/start/single_camera.hpp"

namespace rigscope::camera {

/// Places the cameras relative to the first through the pairs that share the most frames, places
/// the board in every frame, and renumbers the corners of views that saw it turned round. A view
/// that contradicts the others of its frame starts out rejected. Throws UndeterminedError when the
/// cameras are not connected or their frames are mismatched.
[[nodiscard]] Bundle link_cameras(const BoardViews& views,
                                  const std::vector<SingleCamera>& cameras);

/// Advice for cameras whose frames disagree, with the shift that would align them if there is one.
[[nodiscard]] std::string mismatch_advice(const Board& board,
                                          const std::vector<SingleCamera>& cameras);

}  // namespace rigscope::camera
