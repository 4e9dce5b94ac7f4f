#pragma once

#include <array>
#include <vector>

#include "rigscope/laser/solve/beam_residual.hpp"
#include "rigscope/laser/solve/laser_state.hpp"

namespace rigscope::laser {

/// A step of a laser's pose, then its range offset.
using Vector7 = Eigen::Matrix<double, 7, 1>;
using Matrix7 = Eigen::Matrix<double, 7, 7>;

/// "This point of the scan lies in this plane", with the inverse variance of their distance.
struct PlaneConstraint {
  Vector3 point;   ///< In the laser's frame.
  Vector3 normal;  ///< In the camera's frame.
  double offset = 0;
  double weight = 0;
  bool is_edge = false;  ///< An edge is found by its beam's direction alone.

  [[nodiscard]] double distance(const Pose& camera_from_laser) const {
    return normal.dot(camera_from_laser * point) - offset;
  }
  /// The distance's derivative by a step of the pose and by the range offset.
  [[nodiscard]] Vector7 row(const Pose& camera_from_laser) const {
    const Vector3 beam = camera_from_laser.rotation * point;
    return (Vector7() << plane_jacobian(beam, normal), is_edge ? 0 : normal.dot(beam) / beam.norm())
        .finished();
  }
};

/// A pose that the laser may have, and what the views so far would tell of it if so.
struct LaserGuess {
  Pose camera_from_laser;
  Pose laser_from_camera;
  std::vector<PlaneConstraint> constraints;
  /// Stands in for the views still to come. Without it the first views would be chosen only to fill
  /// the widest gaps, however imprecisely.
  Vector6 prior_information;
  Matrix6 covariance;   ///< From the constraints and that prior, for true ranges.
  Matrix7 with_offset;  ///< The same for ranges with an unknown offset.
};

/// What the planners know of one laser.
struct LaserBelief {
  std::vector<LaserGuess> guesses;  ///< A few, to predict information with.
  std::vector<Pose> samples;  ///< Many laser_from_camera, spread over all that is still possible.
  double range_sd = 0;
  double view_sd = 0;
  double offset_chance = 0;  ///< That an offset needs measuring.
  double spacing = 0;
  double elevation = 0;
  /// The free distance in each degree from -180°; 0 outside the field of view.
  std::array<double, 360> free_range{};
  /// For a 3D lidar, the same for each cell of azimuth and elevation; and its beams per steradian.
  std::vector<double> free_sky;
  double density = 0;

  /// Whether a point of the scan plane, or any for a 3D lidar, is in sight, and clear of the room's
  /// walls.
  [[nodiscard]] bool is_in_free_space(const Vector3& point) const;
};

[[nodiscard]] LaserBelief form_belief(const LaserState& laser, Random& random);

}  // namespace rigscope::laser
