#include "rigscope/camera/track/triangulation.hpp"

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"

namespace rigscope {
namespace {

constexpr double triangulation_tolerance = 1e-5;  ///< Of 1 + χ²: a step of 0.003 deviations.
/// 2 sin² of the angle between two rays: 0.08°.
constexpr double least_determinant = 4e-6;

using Gain = Eigen::Matrix<double, 3, 2>;

/// A point, and how it moves with each sighting's pixel.
struct Solution {
  Vector3 position = Vector3::Zero();
  std::vector<Gain> gains;
};

Projection project_from_world(const Camera& camera, const Vector3& point) {
  return project_with_jacobians(camera.lens, camera.camera_from_world * point);
}

std::optional<Solution> most_likely(const Rig& rig, std::span<const Sighting> sightings) {
  std::vector<Ray> rays;
  for (const Sighting& sighting : sightings) {
    const Camera& camera = rig.cameras[sighting.camera];
    rays.push_back({camera.position(), camera.ray(sighting.pixel)});
  }
  const std::optional<Vector3> start = nearest_point(rays);
  if (!start) return std::nullopt;
  std::vector<Gain> gains(sightings.size());  // Jᵀ / σ² at the last point tried: the solution.
  const auto linearise = [&](const Vector3& point) {
    double cost = 1;  // So that the tolerance holds for exact sightings too.
    Vector3 gradient = Vector3::Zero();
    Matrix3 information = Matrix3::Zero();
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      const Camera& camera = rig.cameras[sightings[i].camera];
      if (!can_project(camera.lens, camera.camera_from_world * point)) cost = infinity;
      const Projection projection = project_from_world(camera, point);
      const Gain transposed = (projection.by_point * camera.camera_from_world.rotation).transpose();
      const Vector2 residual = projection.pixel - sightings[i].pixel;
      gains[i] = transposed / sightings[i].variance_px2;
      cost += residual.squaredNorm() / sightings[i].variance_px2;
      gradient += gains[i] * residual;
      information += gains[i] * transposed.transpose();
    }
    return Linearisation{cost, gradient, information};
  };
  const auto fit = minimise(linearise, *start, {.tolerance = triangulation_tolerance});
  if (fit.stop != StopReason::converged) return std::nullopt;
  const Matrix3 covariance = Matrix3(fit.at_solution.information).inverse();
  for (Gain& gain : gains) gain = covariance * gain;
  return Solution{fit.parameters, std::move(gains)};
}

std::optional<Solution> mean_of_pairs(const Rig& rig, std::span<const Sighting> sightings) {
  Solution mean{.gains = std::vector<Gain>(sightings.size(), Gain::Zero())};
  int pairs = 0;
  for (std::size_t i = 0; i + 1 < sightings.size(); ++i) {
    const std::optional<Solution> pair = most_likely(rig, sightings.subspan(i, 2));
    if (!pair) continue;
    ++pairs;
    mean.position += pair->position;
    mean.gains[i] += pair->gains[0];
    mean.gains[i + 1] += pair->gains[1];
  }
  if (pairs == 0) return std::nullopt;
  mean.position /= pairs;
  for (Gain& gain : mean.gains) gain /= pairs;
  return mean;
}

/// The sighting whose removal lowers χ² most, if that is by more than the options allow.
std::optional<std::size_t> worst_outlier(const Rig& rig, std::span<const Sighting> sightings,
                                         const Solution& solution,
                                         const TriangulationOptions& options) {
  double largest = 0;
  std::size_t worst = 0;
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    const Camera& camera = rig.cameras[sightings[i].camera];
    const Projection projection = project_from_world(camera, solution.position);
    const Vector2 residual = projection.pixel - sightings[i].pixel;
    // The fit absorbs the share L of a sighting's error, so removing it gains rᵀ (I − L)⁻¹ r / σ²
    // (Baarda's data snooping). The excess over I keeps that finite where L has an eigenvalue of 1.
    const Matrix2 leverage =
        projection.by_point * camera.camera_from_world.rotation * solution.gains[i];
    const double chi_squared =
        residual.dot((1.0001 * Matrix2::Identity() - leverage).inverse() * residual) /
        sightings[i].variance_px2;
    if (chi_squared > largest) std::tie(largest, worst) = std::pair(chi_squared, i);
  }
  const double allowance =
      std::max(1.0, square(options.least_deviation_px) / sightings[worst].variance_px2);
  return largest > square(options.reject_sigmas) * allowance ? std::optional(worst) : std::nullopt;
}

TriangulatedPoint with_uncertainty(const Rig& rig, std::vector<Sighting> sightings,
                                   const Solution& solution) {
  TriangulatedPoint point{solution.position, Matrix3::Zero(), Matrix3::Zero(),
                          Matrix::Zero(3, rig.covariance.cols()), std::move(sightings)};
  for (std::size_t i = 0; i < point.sightings.size(); ++i) {
    Sighting& sighting = point.sightings[i];
    const Camera& camera = rig.cameras[sighting.camera];
    const Gain& gain = solution.gains[i];
    const Projection projection = project_from_world(camera, point.position);
    sighting.residual = projection.pixel - sighting.pixel;
    point.noise_covariance += sighting.variance_px2 * gain * gain.transpose();
    if (point.by_rig.size() == 0) continue;
    // A parameter that moves the projection acts like the opposite move of the pixel.
    auto own =
        point.by_rig.block<3, camera_parameter_count>(0, sighting.camera * camera_parameter_count);
    const Matrix3 by_point = gain * projection.by_point;
    own.leftCols<lens_parameter_count>() = -gain.lazyProduct(projection.by_lens);
    own.middleCols<3>(lens_parameter_count) =
        by_point * skew(camera.camera_from_world.rotation * point.position);
    own.rightCols<3>() = -by_point;
  }
  if (point.by_rig.size() > 0) point.rig_covariance = propagate(point.by_rig, rig.covariance);
  return point;
}

}  // namespace

std::optional<Vector3> nearest_point(std::span<const Ray> rays) {
  Matrix3 normal = Matrix3::Zero();
  Vector3 right = Vector3::Zero();
  for (const auto& [origin, direction] : rays) {
    const Matrix3 across = Matrix3::Identity() - direction * direction.transpose();
    normal += across;
    right += across * origin;
  }
  if (!(normal.determinant() > least_determinant)) return std::nullopt;
  const Vector3 point = normal.inverse() * right;
  const bool in_front = std::ranges::all_of(
      rays, [&](const Ray& ray) { return (point - ray.origin).dot(ray.direction) > 1e-9; });
  return in_front ? std::optional(point) : std::nullopt;
}

std::optional<TriangulatedPoint> triangulate(const Rig& rig, std::span<const Sighting> sightings,
                                             const TriangulationOptions& options) {
  std::vector<Sighting> used(sightings.begin(), sightings.end());
  const bool by_pairs = options.method == Triangulation::adjacent_pairs;
  while (true) {
    const std::optional<Solution> solution =
        by_pairs ? mean_of_pairs(rig, used) : most_likely(rig, used);
    if (!solution) return std::nullopt;
    const std::optional<std::size_t> outlier =
        by_pairs || used.size() < 3 ? std::nullopt : worst_outlier(rig, used, *solution, options);
    if (!outlier) return with_uncertainty(rig, std::move(used), *solution);
    used.erase(used.begin() + static_cast<std::ptrdiff_t>(*outlier));
  }
}

}  // namespace rigscope
