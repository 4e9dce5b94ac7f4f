#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/camera/lens.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/pose.hpp"

namespace rigscope {

struct Camera {
  std::string name;
  Lens lens;
  Pose camera_from_world;
  /// Its lens is for the pixels as its files store them, whatever their rotation tags say.
  bool as_stored = false;

  /// The centre of projection, in the world.
  [[nodiscard]] Vector3 position() const { return camera_from_world.inverse().translation; }
  /// The unit direction through a pixel, in the world.
  [[nodiscard]] Vector3 ray(const Vector2& pixel) const {
    return camera_from_world.rotation.transpose() * unit_ray(lens, pixel);
  }
  /// The pixel of a point in the world, if the camera sees it.
  [[nodiscard]] std::optional<Vector2> see(const Vector3& point, double margin_px = 0) const {
    return project_if_visible(lens, camera_from_world * point, margin_px);
  }
};

/// A camera's lens parameters, then the step (δθ, δt) of its camera_from_world.
inline constexpr int camera_parameter_count = lens_parameter_count + 6;
inline constexpr std::size_t max_cameras = 64;

struct Rig {
  std::vector<Camera> cameras;
  /// Of all cameras' parameters, one camera after another. Empty for a rig taken as exact.
  Matrix covariance;
  /// What had to be assumed in reading it from another program's file.
  std::vector<std::string> warnings;

  /// Throws InputError, listing the rig's cameras, when none has this name.
  [[nodiscard]] std::size_t index_of(std::string_view name) const;
  /// The named cameras alone, in this order, with their part of the covariance.
  [[nodiscard]] Rig subset(const std::vector<std::string>& names) const;
  /// Zero for an exact rig.
  [[nodiscard]] LensParameters lens_deviations(std::size_t camera) const;
  [[nodiscard]] PoseEstimate camera_from_world(std::size_t camera) const;
  /// The distance between two cameras' centres, and its standard deviation.
  [[nodiscard]] std::pair<double, double> baseline(std::size_t a, std::size_t b) const;
};

/// A camera at `position` that looks at `target`, with `up` pointing up in its image.
[[nodiscard]] Pose look_at(const Vector3& position, const Vector3& target, const Vector3& up);

}  // namespace rigscope
