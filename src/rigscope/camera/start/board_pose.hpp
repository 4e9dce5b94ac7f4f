#pragma once

#include <optional>
#include <span>

#include "rigscope/camera/lens.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/image/board.hpp"

namespace rigscope {

struct BoardPose {
  Pose camera_from_board;
  /// Σ JᵀJ of the pixels by the step (δθ, δt). With a corner noise of σ pixels on each axis, the
  /// pose's covariance is σ² times its inverse.
  Matrix6 information = Matrix6::Zero();
  double rms_px = 0;  ///< Root mean square corner distance.
};

/// The pose that minimises the corners' reprojection error. A distant board looks much the same
/// tilted either way, so both are tried. Nothing for fewer than four corners, corners in a line,
/// or a fit that does not converge.
[[nodiscard]] std::optional<BoardPose> estimate_board_pose(const Lens& lens, const Board& board,
                                                           std::span<const Corner> corners);

/// The start of that fit, from the homography onto the corners' rays.
[[nodiscard]] std::optional<Pose> rough_board_pose(const Lens& lens, const Board& board,
                                                   std::span<const Corner> corners);

/// The homography from the board's (x, y, 1) to the corners' pixels, by linear least squares.
[[nodiscard]] std::optional<Matrix3> fit_homography(const Board& board,
                                                    std::span<const Corner> corners);

/// The pose whose first two axes and origin are nearest to a homography onto rays (Zhang, 2000).
[[nodiscard]] Pose pose_from_homography(const Matrix3& ray_from_board);

}  // namespace rigscope
