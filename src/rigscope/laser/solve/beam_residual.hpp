#pragma once

#include <array>

#include "rigscope/core/pose.hpp"

namespace rigscope::laser {

/// The derivative of normal·p by a step (δθ, δt) that moves the point p by δθ × arm + δt.
[[nodiscard]] inline Vector6 plane_jacobian(const Vector3& arm, const Vector3& normal) {
  const Vector3 moment = arm.cross(normal);
  return {moment.x(), moment.y(), moment.z(), normal.x(), normal.y(), normal.z()};
}

/// The sums of a fit of six parameters, in fixed sizes for speed.
struct NormalEquations {
  Matrix6 information = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();
  double cost = 0;

  void add(double value, const Vector6& row, double weight = 1) {
    const Vector6 weighted = weight * row;
    information.noalias() += weighted * row.transpose();
    gradient += weighted * value;
    cost += weight * value * value;
  }
};

/// Two measured ranges, less the ranges at which their beams meet the board's plane.
struct BeamResiduals {
  Vector2 values;
  Vector2 cosines;  ///< Between each beam and the board's normal, without sign.
  /// Derivatives by a step of camera_from_laser and of camera_from_board, as in Pose::perturbed.
  Eigen::Matrix<double, 6, 2> by_laser, by_board;
};

/// `nodes` are in the laser's frame.
[[nodiscard]] BeamResiduals beam_residuals(const Pose& camera_from_laser,
                                           const Pose& camera_from_board,
                                           const std::array<Vector3, 2>& nodes);

}  // namespace rigscope::laser
