#pragma once

#include <optional>
#include <span>
#include <vector>

#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/laser/solve/laser_noise.hpp"

namespace rigscope {

/// What the joint fit needs of one laser.
struct LaserFit {
  Pose camera_from_laser;  ///< Near the best on the way in.
  std::vector<Crossing> crossings;
  LaserNoise noise;
};

/// Covariances are of all lasers together, six rows to a laser, as in Pose::perturbed.
struct JointFit {
  std::vector<Pose> camera_from_laser;
  Matrix covariance;
  /// The part of it that more views would not remove: lens errors, and ranges that vary with the
  /// surface.
  Matrix systematic_covariance;
  std::vector<Pose> camera_from_board;   ///< For each view, corrected by the lasers.
  std::vector<Matrix> covariance_after;  ///< For each view, from the views up to it.
  /// For each view, every laser's pose as fitted without that view.
  std::vector<std::vector<Pose>> without_view;
  StopReason stop = StopReason::converged;  ///< For any other reason, the above is no result.
};

/// A view's board, from the images alone.
struct BoardMeasurement {
  PoseEstimate camera_from_board;
  /// How that pose moves with each independent unit error of the rig file: 6 rows, and the same
  /// columns in every view.
  Matrix by_rig_error;
};

/// Fits all lasers and all board poses together. A board's corners enter through
/// their pose and covariance and a scan through its nodes and edges; the boards are then eliminated
/// view by view (the Schur complement), so the cost is linear in the views and independent of the
/// beams.
[[nodiscard]] JointFit refine_jointly(std::span<const BoardMeasurement> boards,
                                      std::span<const LaserFit> lasers);

}  // namespace rigscope
