#include "rigscope/laser/solve/beam_residual.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope::laser {

BeamResidual beam_residual(const Pose& camera_from_laser, const Pose& camera_from_board,
                           const Vector3& point) {
  constexpr double grazing = 0.02;  // Keeps a wild intermediate pose from dividing by zero.
  const Vector3 normal = camera_from_board.rotation.col(2);
  const Vector3 beam = camera_from_laser.rotation * point.normalized();
  const double cosine = std::max(std::abs(normal.dot(beam)), grazing);
  const Vector3 scaled = normal / std::copysign(cosine, normal.dot(beam));
  const Vector3 to_board = camera_from_board.translation - camera_from_laser.translation;
  const double range = scaled.dot(to_board);
  const Vector3 hit = range * beam;
  return {point.norm() - range, cosine, stack(hit.cross(scaled), scaled),
          stack(scaled.cross(hit - to_board), -scaled)};
}

}  // namespace rigscope::laser
