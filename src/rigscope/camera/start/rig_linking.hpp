#pragma once

#include <vector>

#include "rigscope/camera/start/single_camera.hpp"

namespace rigscope::camera {

/// Places the cameras relative to the first through the pairs that share the most frames, places
/// the board in every frame, and renumbers the corners of views that saw it turned round. A view
/// that contradicts the others of its frame starts out rejected. Throws UndeterminedError when the
/// cameras are not connected or their frames are mismatched.
[[nodiscard]] Bundle link_cameras(const BoardViews& views,
                                  const std::vector<SingleCamera>& cameras);

/// For each camera, the ticks to add to its frames' times so that it sees the board where the first
/// does. They are 0 unless another pairing is clearly better than the given one.
[[nodiscard]] std::vector<long> find_tick_offsets(const Board& board,
                                                  const std::vector<SingleCamera>& cameras,
                                                  const std::vector<long>& ticks);

inline constexpr const char* mismatch_advice =
    "Frames with the same number must show nearly the same instant, or be out by the same count "
    "throughout. Check for a dropped frame or a camera that moved.";

}  // namespace rigscope::camera
