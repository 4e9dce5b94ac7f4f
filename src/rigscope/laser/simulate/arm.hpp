#pragma once

#include <functional>

#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/simulate/scene.hpp"

namespace rigscope {

/// A simulated arm or person, who reaches a pose only roughly.
struct ArmOptions {
  int max_moves = 15;
  bool stop_when_done = true;
  double position_sd = 0.02;  ///< On each axis.
  double angle_sd = 1.5 * degree;
};

struct ArmMove {
  int number = 0;        ///< From 1.
  bool advised = false;  ///< Otherwise the pose was picked at random, as the first one is.
  Pose camera_from_board;
  bool usable = false;
  double answer_seconds = 0;  ///< CPU time from the view to the result.
};

/// Holds the board where the calibrator advises, or at random where it gives no advice, until it is
/// done. Calls `after_move` each time, and gives the last result.
LaserCalibration follow_advice(
    const LaserScene& scene, LaserCalibrator& calibrator, const ArmOptions& options, Random& random,
    const std::function<void(const ArmMove&, const LaserCalibration&)>& after_move = {});

}  // namespace rigscope
