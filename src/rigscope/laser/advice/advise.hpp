#pragma once

#include <span>
#include <string>

#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/solve/laser_state.hpp"

namespace rigscope {

/// Sets `result.next` with the calibrator's planner, or adds a warning that says why it cannot.
void advise(const LaserCalibrator& calibrator, std::span<const LaserState> lasers,
            LaserCalibration& result);

/// A board pose in words, as seen from the camera: "2.5 m away, 0.4 m to the left, top edge tilted
/// 40° away".
[[nodiscard]] std::string describe_board_pose(const Pose& camera_from_board);

}  // namespace rigscope
