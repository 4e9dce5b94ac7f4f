#include "rigscope/camera/track/motion.hpp"

#include "rigscope/core/constants.hpp"

namespace rigscope {
namespace {

constexpr double first_speed_px = 10;  ///< A deviation: the gate then reaches 50 px a frame.
constexpr double least_acceleration_px = 2.5;  ///< The same: it stays over 15 px wide, for a jolt.
constexpr double acceleration_gain = 0.25;     ///< A hand changes its pace within a few frames.

}  // namespace

MarkerMotion::MarkerMotion(const Vector3& position, const Matrix3& per_pixel)
    : per_pixel_(per_pixel) {
  state_ << position, Vector3::Zero();
  covariance_ << per_pixel, Matrix3::Zero(), Matrix3::Zero(), square(first_speed_px) * per_pixel;
}

void MarkerMotion::next_frame() {
  Matrix6 step = Matrix6::Identity();
  step.topRightCorner<3, 3>().setIdentity();
  state_.head<3>() += velocity();
  covariance_.bottomRightCorner<3, 3>() +=
      (square(least_acceleration_px) + acceleration_px2_) * per_pixel_;
  covariance_ = step.lazyProduct(covariance_).eval().lazyProduct(step.transpose()).eval();
}

void MarkerMotion::update(const Vector3& position, const Matrix3& per_pixel) {
  per_pixel_ = per_pixel;
  const Eigen::Matrix<double, 6, 3> gain =
      covariance_.leftCols<3>().lazyProduct(covariance().inverse().eval());
  const Vector6 change = gain * (position - state_.head<3>());
  state_ += change;
  covariance_ -= gain.lazyProduct(covariance_.topRows<3>()).eval();
  // The first change of velocity only finds the velocity.
  if (updates_++ == 0) return;
  const double squared_px = change.tail<3>().dot(per_pixel.inverse() * change.tail<3>());
  acceleration_px2_ += acceleration_gain * (squared_px - acceleration_px2_);
}

double MarkerMotion::surprise(const Vector3& position) const {
  const Vector3 offset = position - state_.head<3>();
  return std::sqrt(offset.dot(covariance().inverse() * offset));
}

Eigen::Matrix<double, 2, 3> pixel_slope(const Camera& camera, const Vector3& point) {
  return project_with_jacobians(camera.lens, camera.camera_from_world * point).by_point *
         camera.camera_from_world.rotation;
}

}  // namespace rigscope
