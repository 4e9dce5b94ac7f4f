#include "rigscope/patch/locate.hpp"

#include <cmath>

namespace rigscope::patch {

std::optional<Location> locate(const Observation& seen, const Camera& camera) {
  if (!seen.ok() || std::isnan(seen.depth)) return std::nullopt;
  const Vector3 point = seen.depth * unproject(camera.lens, seen.position);
  // (x, y, depth) by the point, inverted.
  Matrix3 forward;
  forward.topRows<2>() = project_with_jacobians(camera.lens, point).by_point;
  forward.row(2) =
      std::copysign(1.0, point.z()) * Vector3::UnitZ();  // a fisheye sees behind itself
  const Pose world_from_camera = camera.camera_from_world.inverse();
  const Matrix3 jacobian = world_from_camera.rotation * forward.inverse();
  return Location{world_from_camera * point, jacobian * seen.covariance * jacobian.transpose()};
}

FloatImage depth_per_range(const Lens& lens) {
  FloatImage factors(lens.width, lens.height);
  for (int y = 0; y < lens.height; ++y) {
    for (int x = 0; x < lens.width; ++x) {
      factors(x, y) = static_cast<float>(1 / unproject(lens, Vector2(x, y)).norm());
    }
  }
  return factors;
}

}  // namespace rigscope::patch
