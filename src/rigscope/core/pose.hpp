#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <span>

#include "rigscope/core/random.hpp"

namespace rigscope {

using Vector2 = Eigen::Vector2d;
using Vector3 = Eigen::Vector3d;
using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix2 = Eigen::Matrix2d;
using Matrix3 = Eigen::Matrix3d;
using Matrix6 = Eigen::Matrix<double, 6, 6>;
using Quaternion = Eigen::Quaterniond;  ///< Hamilton, body to world.

/// skew(a) b = a × b.
[[nodiscard]] inline Matrix3 skew(const Vector3& a) {
  Matrix3 result;
  result << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return result;
}

/// The rotation about `rodrigues` by its length in radians.
[[nodiscard]] Quaternion exp_quaternion(const Vector3& rodrigues);
[[nodiscard]] Matrix3 exp_rotation(const Vector3& rodrigues);
/// The Rodrigues vector, no longer than π; q and -q give the same.
[[nodiscard]] Vector3 log_rotation(const Quaternion& rotation);
[[nodiscard]] Vector3 log_rotation(const Matrix3& rotation);
/// J with exp(θ + δ) ≈ exp(J δ) exp(θ). The right Jacobian is left_jacobian(-θ).
[[nodiscard]] Matrix3 left_jacobian(const Vector3& rodrigues);
/// The proper rotation closest to `matrix` in the Frobenius norm.
[[nodiscard]] Matrix3 nearest_rotation(const Matrix3& matrix);

/// A rigid transform. Name it for its direction: p_a = a_from_b * p_b.
struct Pose {
  Matrix3 rotation = Matrix3::Identity();
  Vector3 translation = Vector3::Zero();

  [[nodiscard]] Vector3 operator*(const Vector3& point) const {
    return rotation * point + translation;
  }
  [[nodiscard]] Pose operator*(const Pose& other) const {
    return {rotation * other.rotation, *this * other.translation};
  }
  [[nodiscard]] Pose inverse() const {
    return {rotation.transpose(), -(rotation.transpose() * translation)};
  }
  /// (exp(δθ) R, t + δt) for step = (δθ, δt): the convention of every pose covariance.
  [[nodiscard]] Pose perturbed(const Vector6& step) const;
  /// The step that perturbs this pose into `other`.
  [[nodiscard]] Vector6 step_to(const Pose& other) const;
};

struct PoseEstimate {
  Pose pose;
  Matrix6 covariance = Matrix6::Zero();  ///< Of (δθ, δt), as in Pose::perturbed.
};

/// The step of pose.inverse() per step of `pose`.
[[nodiscard]] Matrix6 inverse_jacobian(const Pose& pose);
/// The step of left * right per step of `left`, and per step of `right`.
[[nodiscard]] Matrix6 product_jacobian_left(const Pose& left, const Pose& right);
[[nodiscard]] Matrix6 product_jacobian_right(const Pose& left);

/// The to_from_from that minimises Σ |to - pose * from|² (Kabsch), for three or more pairs.
[[nodiscard]] Pose fit_rigid(std::span<const Vector3> from, std::span<const Vector3> to);

/// Independent normal components.
[[nodiscard]] Vector3 random_vector(Random& random, double sd = 1);
/// Uniform over all rotations.
[[nodiscard]] Matrix3 random_rotation(Random& random);

}  // namespace rigscope
