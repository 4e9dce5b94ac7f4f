#pragma once

#include "rigscope/camera/rig.hpp"

namespace rigscope {

/// Predicts a marker in space: a Kalman filter of position and velocity, with a frame as its unit
/// of time. Its noise is even in the images, and so greatest in the direction that the cameras see
/// worst. It only guides the search: what is written is never smoothed.
class MarkerMotion {
 public:
  /// `per_pixel` is the covariance of a step that shows as one pixel in a typical camera.
  MarkerMotion(const Vector3& position, const Matrix3& per_pixel);

  void next_frame();
  void update(const Vector3& position, const Matrix3& per_pixel);

  /// How many deviations a point is from the prediction.
  [[nodiscard]] double surprise(const Vector3& position) const;
  [[nodiscard]] Vector3 position() const { return state_.head<3>(); }
  [[nodiscard]] Vector3 velocity() const { return state_.tail<3>(); }
  /// Of the next measurement.
  [[nodiscard]] Matrix3 covariance() const {
    return covariance_.topLeftCorner<3, 3>() + per_pixel_;
  }

 private:
  Vector6 state_;
  Matrix6 covariance_;
  Matrix3 per_pixel_;
  double acceleration_px2_ = 0;  ///< The recent mean square.
  int updates_ = 0;
};

/// ∂pixel / ∂(a point of the world).
[[nodiscard]] Eigen::Matrix<double, 2, 3> pixel_slope(const Camera& camera, const Vector3& point);

}  // namespace rigscope
