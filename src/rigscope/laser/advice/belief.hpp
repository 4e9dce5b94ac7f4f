#pragma once

#include <array>
#include <vector>

#include "rigscope/laser/solve/beam_residual.hpp"
#include "rigscope/laser/solve/laser_state.hpp"

namespace rigscope::laser {

/// "This point of the scan lies in this plane", with the inverse variance of their distance.
struct PlaneConstraint {
  Vector3 point;   ///< In the laser's frame.
  Vector3 normal;  ///< In the camera's frame.
  double offset = 0;
  double weight = 0;

  [[nodiscard]] double distance(const Pose& camera_from_laser) const {
    return normal.dot(camera_from_laser * point) - offset;
  }
  /// The distance's derivative by a step of the pose.
  [[nodiscard]] Vector6 row(const Pose& camera_from_laser) const {
    return plane_jacobian(camera_from_laser.rotation * point, normal);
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
  Matrix6 covariance;  ///< From the constraints and that prior.
};

/// What the planners know of one laser.
struct LaserBelief {
  std::vector<LaserGuess> guesses;  ///< A few, to predict information with.
  std::vector<Pose> samples;  ///< Many laser_from_camera, spread over all that is still possible.
  double range_sd = 0;
  double view_sd = 0;
  double spacing = 0;
  double elevation = 0;
  /// The free distance in each degree from -180°; 0 outside the field of view.
  std::array<double, 360> free_range{};

  /// Whether a point of the scan plane is in sight, and clear of the room's walls.
  [[nodiscard]] bool is_in_free_space(const Vector3& point) const;
};

[[nodiscard]] LaserBelief form_belief(const LaserState& laser, Random& random);

}  // namespace rigscope::laser
