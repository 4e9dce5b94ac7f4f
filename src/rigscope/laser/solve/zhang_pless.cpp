#include "rigscope/laser/solve/zhang_pless.hpp"

#include "rigscope/core/least_squares.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// Each point (x, y) gives nᵀ H (x, y, 1) = d, for the plane nᵀ p = d and H = [r₁ r₂ t].
Pose linear_solution(std::span<const Crossing> crossings) {
  std::vector<double> rows;  // Nine factors and the distance.
  for (const Crossing& crossing : crossings) {
    const Pose& board = crossing.camera_from_board.pose;
    const Vector3 normal = board.rotation.col(2);
    for (const Vector3& point : crossing.segment->points) {
      for (int k = 0; k < 9; ++k) rows.push_back(normal[k % 3] * (k < 6 ? point[k / 3] : 1));
      rows.push_back(normal.dot(board.translation));
    }
  }
  const Matrix system = Matrix::Map(rows.data(), 10, std::ssize(rows) / 10).transpose();
  const Vector h = solve_least_squares(system.leftCols(9), system.col(9));
  const Vector3 first = h.segment<3>(0);
  const Vector3 second = h.segment<3>(3);
  return {nearest_rotation((Matrix3() << first, second, first.cross(second)).finished()),
          h.segment<3>(6)};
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
  Vector6 by_offset = Vector6::Zero();
  for (const Crossing& crossing : crossings) {
    const PoseEstimate& board = crossing.camera_from_board;
    const BeamResiduals beams = beam_residuals(pose, board.pose, crossing.segment->nodes);
    const Vector2 counts(crossing.segment->node_beams.data());
    const Matrix weighted =
        beams.by_laser * counts.cwiseProduct(beams.cosines.cwiseAbs2()).asDiagonal();
    bread += multiply(weighted, beams.by_laser.transpose());
    by_offset += noise.pattern_sd * weighted.rowwise().sum();
    meat += noise.inflation *
            propagate(weighted, propagate(beams.by_board.transpose(), board.covariance) +
                                    node_covariance(crossing, beams.cosines, noise.view_sd));
  }
  return propagate(covariance_from_information(bread), meat + by_offset * by_offset.transpose());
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
