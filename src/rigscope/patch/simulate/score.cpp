#include "rigscope/patch/simulate/score.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/patch/locate.hpp"

namespace rigscope::patch {

void Score::add(const MovingSurface& surface, std::span<const Vector2> points, int frame,
                std::span<const Observation> observations) {
  constexpr double wrong = 1;  // px; many deviations, so another place and not noise
  if (frame == 0) return;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Observation& seen = observations[i];
    const TruePoint truth = surface.follow(points[i], frame);
    visible += static_cast<std::size_t>(truth.visible);
    if (!seen.ok()) continue;
    visible_and_ok += static_cast<std::size_t>(truth.visible);
    const Vector2 miss = seen.position - truth.pixel;
    errors.push_back(miss.norm());
    wrong_but_ok += static_cast<std::size_t>(miss.norm() > wrong);
    for (const int axis : {0, 1})
      standard_errors.push_back(miss[axis] / std::sqrt(seen.covariance(axis, axis)));
    if (!std::isnan(seen.range_offset)) {
      const double error =
          seen.range_offset - (truth.position.z() - surface.follow(points[i], 0).position.z());
      offset_errors.push_back(std::abs(error));
      standard_offset_errors.push_back(error / seen.range_offset_deviation);
    }
    if (const auto location = locate(seen, surface.camera())) {
      const Vector3 error = location->position - truth.position;
      errors_3d.push_back(error.norm());
      for (const int axis : {0, 1, 2})
        standard_errors_3d.push_back(error[axis] / std::sqrt(location->covariance(axis, axis)));
    }
  }
}

double coverage(std::span<const double> standard_errors) {
  const auto held =
      std::ranges::count_if(standard_errors, [](double error) { return std::abs(error) < z95; });
  return static_cast<double>(held) / static_cast<double>(standard_errors.size());
}

}  // namespace rigscope::patch
