#pragma once

#include "rigscope/core/pose.hpp"

namespace rigscope::laser {

/// A measured range less the range at which its beam meets the board's plane.
struct BeamResidual {
  double value = 0;
  double cosine = 0;  ///< Between the beam and the board's normal, without sign.
  Vector6 by_laser;   ///< Derivative by a step of camera_from_laser, as in Pose::perturbed.
  Vector6 by_board;   ///< The same for camera_from_board.
};

/// `point` is in the laser's frame.
[[nodiscard]] BeamResidual beam_residual(const Pose& camera_from_laser,
                                         const Pose& camera_from_board, const Vector3& point);

}  // namespace rigscope::laser
