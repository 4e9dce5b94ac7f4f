#include "rigscope/laser/solve/beam_residual.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::laser {

// A beam b from the laser at t meets the plane through c with normal n at range n·(c − t) / n·b.
BeamResiduals beam_residuals(const Pose& camera_from_laser, const Pose& camera_from_board,
                             const std::array<Vector3, 2>& nodes) {
  constexpr double least_cosine = 0.02;  // Keeps a wild intermediate pose from dividing by zero.
  const Vector3 normal = camera_from_board.rotation.col(2);
  const Vector3 to_board = camera_from_board.translation - camera_from_laser.translation;
  BeamResiduals result;
  for (int k = 0; k < 2; ++k) {
    const Vector3 beam = camera_from_laser.rotation * nodes[k].normalized();
    result.cosines[k] = std::max(std::abs(normal.dot(beam)), least_cosine);
    const Vector3 scaled = normal / std::copysign(result.cosines[k], normal.dot(beam));
    const double range = scaled.dot(to_board);
    result.values[k] = nodes[k].norm() - range;
    result.by_laser.col(k) = plane_jacobian(range * beam, scaled);
    result.by_board.col(k) = -plane_jacobian(range * beam - to_board, scaled);
  }
  return result;
}

}  // namespace rigscope::laser
