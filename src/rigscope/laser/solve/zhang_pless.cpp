#include "rigscope/laser/solve/zhang_pless.hpp"

#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// Each point (x, y) gives nᵀ H (x, y, 1) = d, for the plane nᵀ p = d and H = [r₁ r₂ t]. A
/// cloud's points have z, and its H has r₃ too.
Pose linear_solution(std::span<const Crossing> crossings) {
  const int axes = crossings.front().segment->flat ? 3 : 2;
  const int size = 3 * axes + 3;
  std::vector<double> rows;  // The factors of H's entries, and the distance.
  for (const Crossing& crossing : crossings) {
    const Pose& board = crossing.camera_from_board.pose;
    const Vector3 normal = board.rotation.col(2);
    for (const Vector3& point : crossing.segment->points) {
      for (int k = 0; k < size; ++k)
        rows.push_back(normal[k % 3] * (k / 3 < axes ? point[k / 3] : 1));
      rows.push_back(normal.dot(board.translation));
    }
  }
  const Matrix system =
      Matrix::Map(rows.data(), size + 1, std::ssize(rows) / (size + 1)).transpose();
  const Vector h = solve_least_squares(system.leftCols(size), system.col(size));
  Matrix3 rotation(h.data());
  if (axes == 2) rotation.col(2) = rotation.col(0).cross(rotation.col(1));
  return {nearest_rotation(rotation), h.tail<3>()};
}

Linearisation point_to_plane(std::span<const Crossing> crossings, const Pose& pose) {
  NormalEquations sums;
  for (const Crossing& crossing : crossings) {
    const Pose& board = crossing.camera_from_board.pose;
    const Vector3 normal = board.rotation.col(2);
    for (const Vector3& point : crossing.segment->points) {
      sums.add(normal.dot(pose * point - board.translation),
               plane_jacobian(pose.rotation * point, normal));
    }
  }
  return {sums.cost, sums.gradient, sums.information};
}

/// The sandwich formula H⁻¹ Cov(g) H⁻¹ for the fit's information H and gradient g, with each node
/// standing for its share of the equally weighted points.
Matrix6 covariance_of(std::span<const Crossing> crossings, const LaserNoise& noise,
                      const Pose& pose) {
  // The ridges give a free direction a huge variance instead of none.
  Matrix6 bread = 1e-9 * Matrix6::Identity();
  Matrix6 meat = 1e-12 * Matrix6::Identity();
  Matrix by_range = Matrix::Zero(6, 2);
  for (const Crossing& crossing : crossings) {
    const PoseEstimate& board = crossing.camera_from_board;
    std::vector<BeamResidual> beams = beam_residuals(crossing, pose, board.pose);
    std::erase_if(beams, std::mem_fn(&BeamResidual::is_edge));
    const Matrix by_laser = stacked(beams, &BeamResidual::by_laser);
    Matrix weighted = by_laser.transpose();
    for (int k = 0; k < weighted.cols(); ++k)
      weighted.col(k) *= crossing.segment->beams_of(k) * square(beams[k].cosine);
    bread += multiply(weighted, by_laser);
    by_range += multiply(weighted, stacked(beams, &BeamResidual::by_range));
    meat += noise.inflation * propagate(weighted, propagate(stacked(beams, &BeamResidual::by_board),
                                                            board.covariance) +
                                                      residual_covariance(beams, noise.view_sd));
  }
  Matrix2 range_error = noise.range_error;  // The baseline corrects no offset.
  range_error(0, 0) += square(noise.pattern_sd) + square(noise.correction());
  return propagate(covariance_from_information(bread), meat + propagate(by_range, range_error)) +
         noise.disagreement;
}

}  // namespace

std::optional<PoseEstimate> solve_zhang_pless(std::span<const Crossing> crossings,
                                              const LaserNoise& noise) {
  if (crossings.size() < zhang_pless_views) return std::nullopt;
  const Pose start = linear_solution(crossings);
  LeastSquaresOptions options;
  options.apply_step = [&](const Vector& offset, const Vector& step) -> Vector {
    return start.step_to(start.perturbed(offset).perturbed(step));
  };
  const LeastSquaresSummary summary = minimise(
      [&](const Vector& offset) { return point_to_plane(crossings, start.perturbed(offset)); },
      Vector::Zero(6), options);
  require_converged(summary.stop, "Zhang and Pless's fit", "Use the default solver.");
  const Pose pose = start.perturbed(summary.parameters);
  return PoseEstimate{pose, covariance_of(crossings, noise, pose)};
}

}  // namespace rigscope
