#include "rigscope/laser/solve/beam_residual.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"

namespace rigscope::laser {

// A beam b from the laser at t meets the plane through c with normal n at range n·(c − t) / n·b.
std::vector<BeamResidual> beam_residuals(const Crossing& crossing, const Pose& camera_from_laser,
                                         const Pose& camera_from_board, double range_offset) {
  constexpr double least_cosine = 0.02;  // Keeps a wild intermediate pose from dividing by zero.
  const Segment& segment = *crossing.segment;
  const Vector3 normal = camera_from_board.rotation.col(2);
  const Vector3 to_board = camera_from_board.translation - camera_from_laser.translation;
  const auto meet = [&](const Vector3& point) {  // The beam, and n / n·b.
    const Vector3 beam = camera_from_laser.rotation * point.normalized();
    const double cosine = std::max(std::abs(normal.dot(beam)), least_cosine);
    return std::pair<Vector3, Vector3>(beam, normal / std::copysign(cosine, normal.dot(beam)));
  };
  std::vector<BeamResidual> residuals;
  for (int k = 0; k < segment.node_count(); ++k) {
    const auto [beam, scaled] = meet(segment.node(k));
    const double range = scaled.dot(to_board);
    residuals.push_back({.value = segment.node(k).norm() - range_offset - range,
                         .by_laser = plane_jacobian(range * beam, scaled),
                         .by_board = -plane_jacobian(range * beam - to_board, scaled),
                         .by_range = {-1, -range},
                         .cosine = 1 / scaled.norm(),
                         .variance = square(crossing.range_sd) / segment.beams_of(k)});
  }
  if (!segment.flat) return residuals;
  for (const PanelCrossing& edges : segment.flat->edges) {
    const Vector3 axis = camera_from_board.rotation.col(edges.axis);
    BeamResidual middle{.by_centre = Vector2::Unit(edges.axis), .variance = square(edges.sd)};
    for (const Vector3& end : edges.beams) {
      const auto [beam, scaled] = meet(end);
      const Vector3 hit = scaled.dot(to_board) * beam;
      const Vector3 slope = axis - axis.dot(beam) * scaled;  // The hit slides along its beam.
      middle.value += axis.dot(hit - to_board) / 2;
      middle.by_laser += plane_jacobian(hit, slope) / 2;
      middle.by_board -= plane_jacobian(hit - to_board, slope) / 2;
    }
    residuals.push_back(middle);
  }
  return residuals;
}

Matrix residual_covariance(std::span<const BeamResidual> residuals, double view_sd) {
  // A view's error is partly a shift of the whole board and partly a turn.
  constexpr double node_correlation = 0.5;
  return Matrix::NullaryExpr(std::ssize(residuals), std::ssize(residuals), [&](auto i, auto j) {
    const BeamResidual &a = residuals[i], &b = residuals[j];
    const double shared = square(view_sd) / (a.cosine * b.cosine);
    if (i == j) return a.variance + shared;
    return a.is_edge() || b.is_edge() ? 0 : node_correlation * shared;
  });
}

}  // namespace rigscope::laser
