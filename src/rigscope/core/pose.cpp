#include "rigscope/core/pose.hpp"

#include <Eigen/SVD>
#include <cmath>

#include "rigscope/core/error.hpp"

namespace rigscope {

Quaternion exp_quaternion(const Vector3& rodrigues) {
  const double angle = rodrigues.norm();
  const Vector3 axis_part = rodrigues * (angle < 1e-8 ? 0.5 : std::sin(angle / 2) / angle);
  return {std::cos(angle / 2), axis_part.x(), axis_part.y(), axis_part.z()};
}

Matrix3 exp_rotation(const Vector3& rodrigues) {
  return exp_quaternion(rodrigues).toRotationMatrix();
}

Vector3 log_rotation(const Quaternion& rotation) {
  const double sine = rotation.vec().norm();
  if (sine == 0) return Vector3::Zero();
  const double angle = 2 * std::atan2(sine, std::abs(rotation.w()));
  return rotation.vec() * (std::copysign(angle, rotation.w()) / sine);
}

Vector3 log_rotation(const Matrix3& rotation) { return log_rotation(Quaternion(rotation)); }

Matrix3 left_jacobian(const Vector3& rodrigues) {
  const double angle = rodrigues.norm();
  const double squared = angle * angle;
  const bool small = angle < 1e-3;  // The closed forms cancel here.
  const double first = small ? 0.5 - squared / 24 : (1 - std::cos(angle)) / squared;
  const double second =
      small ? 1.0 / 6 - squared / 120 : (angle - std::sin(angle)) / (squared * angle);
  const Matrix3 cross = skew(rodrigues);
  return Matrix3::Identity() + first * cross + second * cross * cross;
}

Matrix3 nearest_rotation(const Matrix3& matrix) {
  const Eigen::JacobiSVD<Matrix3> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Matrix3 left = svd.matrixU();
  if (left.determinant() * svd.matrixV().determinant() < 0) left.col(2) *= -1;
  return left * svd.matrixV().transpose();
}

Pose Pose::perturbed(const Vector6& step) const {
  return {exp_rotation(step.head<3>()) * rotation, translation + step.tail<3>()};
}

Vector6 Pose::step_to(const Pose& other) const {
  Vector6 step;
  step.head<3>() = log_rotation(Matrix3(other.rotation * rotation.transpose()));
  step.tail<3>() = other.translation - translation;
  return step;
}

Matrix6 inverse_jacobian(const Pose& pose) {
  const Matrix3 back = -pose.rotation.transpose();
  Matrix6 jacobian = Matrix6::Zero();
  jacobian.topLeftCorner<3, 3>() = back;
  jacobian.bottomLeftCorner<3, 3>() = back * skew(pose.translation);
  jacobian.bottomRightCorner<3, 3>() = back;
  return jacobian;
}

Matrix6 product_jacobian_left(const Pose& left, const Pose& right) {
  Matrix6 jacobian = Matrix6::Identity();
  jacobian.bottomLeftCorner<3, 3>() = -skew(left.rotation * right.translation);
  return jacobian;
}

Matrix6 product_jacobian_right(const Pose& left) {
  Matrix6 jacobian = Matrix6::Zero();
  jacobian.topLeftCorner<3, 3>() = left.rotation;
  jacobian.bottomRightCorner<3, 3>() = left.rotation;
  return jacobian;
}

Pose fit_rigid(std::span<const Vector3> from, std::span<const Vector3> to) {
  if (from.size() != to.size() || from.size() < 3) {
    throw InputError("a rigid fit needs at least three pairs of points");
  }
  Vector3 from_centre = Vector3::Zero();
  Vector3 to_centre = Vector3::Zero();
  for (std::size_t i = 0; i < from.size(); ++i) {
    from_centre += from[i] / static_cast<double>(from.size());
    to_centre += to[i] / static_cast<double>(from.size());
  }
  Matrix3 correlation = Matrix3::Zero();
  for (std::size_t i = 0; i < from.size(); ++i) {
    correlation += (to[i] - to_centre) * (from[i] - from_centre).transpose();
  }
  const Matrix3 rotation = nearest_rotation(correlation);
  return {rotation, to_centre - rotation * from_centre};
}

Vector3 random_vector(Random& random, double sd) {
  return {random.normal(0, sd), random.normal(0, sd), random.normal(0, sd)};
}

Matrix3 random_rotation(Random& random) {
  const Quaternion direction{random.normal(), random.normal(), random.normal(), random.normal()};
  return direction.normalized().toRotationMatrix();
}

}  // namespace rigscope
