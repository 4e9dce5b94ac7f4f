#pragma once

#include <optional>
#include <span>
#include <vector>

#include "rigscope/camera/rig.hpp"

namespace rigscope {

/// Where one camera saw a point.
struct Sighting {
  std::size_t camera = 0;
  Vector2 pixel = Vector2::Zero();
  double variance_px2 = 1;             ///< On one axis; positive.
  Vector2 residual = Vector2::Zero();  ///< In a result: the point's projection minus `pixel`.
};

enum class Triangulation {
  /// Minimises the weighted reprojection error over all cameras, and drops those that disagree.
  maximum_likelihood,
  /// Parnian's: the mean of the points that each two adjacent cameras give.
  adjacent_pairs
};

struct TriangulationOptions {
  Triangulation method = Triangulation::maximum_likelihood;
  /// Of three or more cameras, the worst is dropped while it misses the others' point by more than
  /// this many deviations, each taken as `least_deviation_px` or more.
  double reject_sigmas = 4.5;
  double least_deviation_px = 0.15;
};

struct TriangulatedPoint {
  Vector3 position;
  Matrix3 noise_covariance;  ///< From the pixels' noise, which changes from frame to frame.
  Matrix3 rig_covariance;    ///< From the calibration's error, which does not.
  /// ∂position / ∂(the rig's parameters); empty for an exact rig.
  Matrix by_rig;
  std::vector<Sighting> sightings;  ///< Those that were used, in the order given.

  [[nodiscard]] Matrix3 covariance() const { return noise_covariance + rig_covariance; }
};

/// Nothing for fewer than two sightings, rays within about 0.1° of parallel, a point behind a
/// camera, or a fit that does not converge. For adjacent pairs, the sightings must be in the order
/// in which the cameras stand.
[[nodiscard]] std::optional<TriangulatedPoint> triangulate(
    const Rig& rig, std::span<const Sighting> sightings, const TriangulationOptions& options = {});

struct Ray {
  Vector3 origin;
  Vector3 direction;  ///< Of unit length.
};

/// The point nearest to all rays; nothing if they are parallel or meet behind an origin.
[[nodiscard]] std::optional<Vector3> nearest_point(std::span<const Ray> rays);

}  // namespace rigscope
