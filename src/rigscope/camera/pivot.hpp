#pragma once

#include <span>
#include <string>
#include <vector>

#include "rigscope/core/pose.hpp"

namespace rigscope {

struct PivotCalibration {
  Vector3 tip;  ///< In the tool's frame, from the poses' origin.
  Matrix3 tip_covariance;
  Vector3 pivot;  ///< In the world.
  Matrix3 pivot_covariance;
  double rms_m = 0;  ///< Of the tip from the pivot, over the kept poses.
  std::size_t poses = 0;
  std::size_t rejected = 0;
  std::vector<double> distances_m;  ///< For each pose.
  std::vector<std::string> warnings;
};

/// Finds the point of a tool that stays still while the tool swivels about it: R tip + t = pivot.
/// Poses in which the tip had slipped are rejected. They should be in the order recorded, since
/// the covariance allows for errors that neighbours share. Throws UndeterminedError when the tool
/// did not swivel about two axes.
[[nodiscard]] PivotCalibration calibrate_pivot(std::span<const Pose> world_from_tool);

}  // namespace rigscope
