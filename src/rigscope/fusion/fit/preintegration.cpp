#include "rigscope/fusion/fit/knots.hpp"

namespace rigscope::fusion {
namespace {

/// How the position and velocity, or the attitude, change with each of several causes.
template <int causes>
using Sensitivity = Eigen::Matrix<double, 3, causes>;

template <int causes>
struct Translation {
  Sensitivity<causes> position = Sensitivity<causes>::Zero();
  Sensitivity<causes> velocity = Sensitivity<causes>::Zero();

  void gain(const Sensitivity<causes>& change, double dt) {
    position += dt * (velocity + 0.5 * change);
    velocity += change;
  }
};

}  // namespace

void correct(Mounting& mounting, const Parameters& step) {
  using namespace parameter_at;
  mounting.clock.offset += step[offset];
  mounting.clock.drift += step[drift];
  mounting.lever_arm += step.segment<3>(lever_arm);
  mounting.imu_from_body =
      (exp_quaternion(step.segment<3>(rotation)) * mounting.imu_from_body).normalized();
  // Turning gravity must not lengthen it.
  const double strength =
      mounting.gravity.norm() + mounting.gravity.normalized().dot(step.segment<3>(gravity));
  mounting.gravity = strength * (mounting.gravity + step.segment<3>(gravity)).normalized();
  mounting.gyro_matrix += Eigen::Map<const Matrix3>(&step[gyro_matrix]) * mounting.gyro_matrix;
  const double* const a = &step[accel_matrix];
  Matrix3 stretch;
  stretch << a[0], a[3], a[5], a[3], a[1], a[4], a[5], a[4], a[2];
  mounting.accel_matrix += stretch * mounting.accel_matrix;
  mounting.accel_delay += step[accel_delay];
}

ImuSample reading_at(const std::vector<ImuSample>& samples, const Mounting& mounting, double time) {
  const std::size_t i = step_holding(samples, time);
  return mounting.to_si(interpolate(samples[i], samples[i + 1], time));
}

Link integrate_link(const std::vector<ImuSample>& samples, const Mounting& mounting,
                    const NavigationState& start, double first, double last) {
  Link link{start, last - first};
  // The causes: the gyro's bias and matrix; the accelerometer's bias, matrix and delay.
  Sensitivity<12> turned = Sensitivity<12>::Zero();
  Translation<12> by_gyro;
  Translation<10> by_accel;
  ImuSample previous = reading_at(samples, mounting, first);
  for (std::size_t i = step_holding(samples, first) + 1; previous.time < last; ++i) {
    const ImuSample next = i < samples.size() && samples[i].time < last
                               ? mounting.to_si(samples[i])
                               : reading_at(samples, mounting, last);
    const auto [from, to] = mounting.compensate(previous, next, start);
    const double dt = to.time - from.time;
    const Kinematics before = link.end;
    link.end.advance(integrate_step(from, to), mounting.gravity);
    const Vector3 gained = link.end.velocity - before.velocity;
    const Matrix3 midway =
        Quaternion(before.attitude.coeffs() + link.end.attitude.coeffs()).normalized().matrix();

    const Vector3 angle = (previous.gyro + next.gyro) * (dt / 2);
    Sensitivity<12> turn;
    turn << -dt * midway, angle.x() * midway, angle.y() * midway, angle.z() * midway;
    const Sensitivity<12> turned_midway = turned + 0.5 * turn;
    by_gyro.gain(skew(mounting.gravity * dt - gained).lazyProduct(turned_midway), dt);
    turned += turn;

    const Vector3 impulse = (previous.accel + next.accel) * (dt / 2);
    Sensitivity<10> push;
    push.leftCols<3>() = -dt * midway;
    for (int axis = 0; axis < 3; ++axis) {
      const int other = (axis + 1) % 3;
      push.col(3 + axis) = midway.col(axis) * impulse[axis];
      push.col(6 + axis) = midway.col(axis) * impulse[other] + midway.col(other) * impulse[axis];
    }
    push.col(9) = midway * (next.accel - previous.accel);
    by_accel.gain(push, dt);

    link.mean_rate_squared += from.gyro.squaredNorm() * dt / link.duration;
    if (dt > 0) link.mean_acceleration_squared += gained.squaredNorm() / dt / link.duration;
    previous = next;
  }

  const double t = link.duration;
  const Vector3 impulse = link.end.velocity - start.velocity - mounting.gravity * t;
  const Vector3 travel =
      link.end.position - start.position - (start.velocity + mounting.gravity * t / 2) * t;
  link.mean_force = impulse / t;
  link.per_error.setIdentity();
  link.per_error.block<3, 3>(0, error_at::velocity).diagonal().setConstant(t);
  link.per_error.block<3, 3>(0, error_at::attitude) = -skew(travel);
  link.per_error.block<3, 3>(3, error_at::attitude) = -skew(impulse);
  link.per_error.middleCols<3>(error_at::gyro_bias) << by_gyro.position.leftCols<3>(),
      by_gyro.velocity.leftCols<3>(), turned.leftCols<3>();
  link.per_error.block<6, 3>(0, error_at::accel_bias) << by_accel.position.leftCols<3>(),
      by_accel.velocity.leftCols<3>();
  link.per_parameter.setZero();
  link.per_parameter.block<3, 3>(0, parameter_at::gravity).diagonal().setConstant(t * t / 2);
  link.per_parameter.block<3, 3>(3, parameter_at::gravity).diagonal().setConstant(t);
  link.per_parameter.middleCols<9>(parameter_at::gyro_matrix) << by_gyro.position.rightCols<9>(),
      by_gyro.velocity.rightCols<9>(), turned.rightCols<9>();
  link.per_parameter.block<6, 7>(0, parameter_at::accel_matrix) << by_accel.position.rightCols<7>(),
      by_accel.velocity.rightCols<7>();
  return link;
}

}  // namespace rigscope::fusion
