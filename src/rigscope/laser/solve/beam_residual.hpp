#pragma once

#include <span>
#include <vector>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/laser/solve/laser_noise.hpp"

namespace rigscope::laser {

/// In metres. Data sheets allow lasers a systematic error of 30 to 60 mm.
inline constexpr double typical_range_offset = 0.025;

/// The derivative of normal·p by a step (δθ, δt) that moves the point p by δθ × arm + δt.
[[nodiscard]] inline Vector6 plane_jacobian(const Vector3& arm, const Vector3& normal) {
  const Vector3 moment = arm.cross(normal);
  return {moment.x(), moment.y(), moment.z(), normal.x(), normal.y(), normal.z()};
}

/// The sums of a small fit, in fixed sizes for speed.
template <int size>
struct SumsOfSquares {
  using Column = Eigen::Matrix<double, size, 1>;
  Eigen::Matrix<double, size, size> information = Eigen::Matrix<double, size, size>::Zero();
  Column gradient = Column::Zero();
  double cost = 0;

  void add(double value, const Column& row, double weight = 1) {
    const Column weighted = weight * row;
    information.noalias() += weighted * row.transpose();
    gradient += weighted * value;
    cost += weight * value * value;
  }
};
using NormalEquations = SumsOfSquares<6>;

/// A node's range less that at which its beam meets the board's plane; or how far the middle
/// between two edges is from the board's.
struct BeamResidual {
  double value = 0;
  /// Derivatives by a step of camera_from_laser and of camera_from_board, as in Pose::perturbed.
  Vector6 by_laser = Vector6::Zero(), by_board = Vector6::Zero();
  Vector2 by_range = Vector2::Zero();   ///< By an offset and a scale error taken off all ranges.
  Vector2 by_centre = Vector2::Zero();  ///< By a shift of the pattern on the panel.
  double cosine = 1;    ///< Between a node's beam and the board's normal, without sign.
  double variance = 0;  ///< From the beams' own noise.

  [[nodiscard]] bool is_edge() const { return by_range[0] == 0; }
};

/// A crossing's nodes, then its edges, with `range_offset` taken off the ranges.
[[nodiscard]] std::vector<BeamResidual> beam_residuals(const Crossing& crossing,
                                                       const Pose& camera_from_laser,
                                                       const Pose& camera_from_board,
                                                       double range_offset = 0);

/// Their covariance, apart from the board pose's own error.
[[nodiscard]] Matrix residual_covariance(std::span<const BeamResidual> residuals, double view_sd);

/// False if the panel's edges contradict its planes, as when the pattern is not in its middle.
[[nodiscard]] bool edges_agree(const Pose& camera_from_laser,
                               const std::vector<Crossing>& crossings, const LaserNoise& noise);

/// One derivative of each, as the rows of a matrix.
template <class Column>
[[nodiscard]] Matrix stacked(std::span<const BeamResidual> residuals, Column BeamResidual::*field) {
  Matrix rows(std::ssize(residuals), Column::RowsAtCompileTime);
  for (Eigen::Index i = 0; const BeamResidual& residual : residuals)
    rows.row(i++) = residual.*field;
  return rows;
}

}  // namespace rigscope::laser
