#include "rigscope/fusion/fit/preintegration.hpp"

#include <algorithm>

#include "rigscope/fusion/filter/conditioning.hpp"

namespace rigscope::fusion {
namespace {

template <int rows, int causes>
using Jacobian = Eigen::Matrix<double, rows, causes>;

/// Moves rows of position and velocity over a step in which the latter gain `change`.
template <int rows, int causes>
void gain(Jacobian<rows, causes>& jacobian, const Jacobian<3, causes>& change, double dt) {
  jacobian.template topRows<3>() += dt * (jacobian.template middleRows<3>(3) + 0.5 * change);
  jacobian.template middleRows<3>(3) += change;
}

/// Of rotation × matrix × reading, per parameter of the gyro's matrix, and of the accelerometer's.
Jacobian<3, 9> gyro_slopes(const Matrix3& rotation, const Vector3& reading) {
  Jacobian<3, 9> slopes;
  for (int axis = 0; axis < 3; ++axis) slopes.middleCols<3>(3 * axis) = reading[axis] * rotation;
  return slopes;
}

Jacobian<3, 6> accel_slopes(const Matrix3& rotation, const Vector3& reading) {
  Jacobian<3, 6> slopes;
  for (int axis = 0; axis < 3; ++axis) {
    const int other = (axis + 1) % 3;
    slopes.col(axis) = rotation.col(axis) * reading[axis];
    slopes.col(3 + axis) =
        rotation.col(axis) * reading[other] + rotation.col(other) * reading[axis];
  }
  return slopes;
}

}  // namespace

NoiseRates Preintegration::noise_rates(const NoiseValues& sd) const {
  NoiseRates rates = imu_noise_rates(sd, mean_rate_squared, mean_acceleration_squared);
  rates.velocity += square(sd[NoiseTerm::accel_per_shake]) * mean_shaking;
  return rates;
}

void Preintegration::discount_noise(const NavigationState& reached, const NoiseValues& sd) {
  const ErrorVector miss = error_between(end, reached);
  const double rate = noise_rates(sd).velocity;
  // χ² with 3 degrees of freedom; such a miss is a jump of the fixes.
  constexpr double outlier = 25;
  if (miss.segment<3>(error_at::velocity).squaredNorm() > outlier * rate * duration) return;
  // The readings hold no more noise than they are rough; the rest is the model's error.
  const double in_readings =
      std::min(square(sd[NoiseTerm::accel]) + square(sd[NoiseTerm::accel_per_shake]) * mean_shaking,
               std::max(1.0, square(sd[NoiseTerm::accel_per_shake])) * mean_shaking);
  const Matrix3 rotation = end.attitude.toRotationMatrix();
  for (const int row : {error_at::position, error_at::velocity}) {
    discount.middleRows<3>(row) =
        accel_slopes(rotation, rotation.transpose() * miss.segment<3>(row) * (in_readings / rate));
  }
  per_parameter.block<6, 6>(0, parameter_at::accel_matrix) += discount;
}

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

// The Jacobians are those of Forster, Carlone, Dellaert and Scaramuzza, "On-Manifold Preintegration
// for Real-Time Visual-Inertial Odometry" (2017), in the world's axes and with the mounting's
// parameters beside the biases. In each step, with R the attitude midway and Δv = R f dt,
//   δθ += R δω dt,                where δω = δM_gyro ω - δb_gyro;
//   δv += R δf dt - [Δv]× δθ,     where δf = δM_accel f - δb_accel + δdelay df/dt;
//   δp += δv dt,                  with δθ and δv taken midway.
// An error of the starting attitude turns the whole of Δv and Δp: δv = -[Δv]× δθ, δp = -[Δp]× δθ.
Preintegration preintegrate(const std::vector<ImuSample>& samples, const Mounting& mounting,
                            const NavigationState& start, double first, double last) {
  const double pace = 1 / (1 + mounting.clock.drift);
  Preintegration result{start, (last - first) * pace};
  // The causes: the gyro's bias and matrix; the accelerometer's bias, matrix and delay.
  Jacobian<9, 12> by_gyro = Jacobian<9, 12>::Zero();
  Jacobian<6, 10> by_accel = Jacobian<6, 10>::Zero();
  const double accel_gain = mounting.accel_matrix.squaredNorm() / 3;
  ImuSample previous = reading_at(samples, mounting, first);
  for (std::size_t i = step_holding(samples, first) + 1; previous.time < last; ++i) {
    const ImuSample next = i < samples.size() && samples[i].time < last
                               ? mounting.to_si(samples[i])
                               : reading_at(samples, mounting, last);
    auto [from, to] = mounting.compensate(previous, next, start);
    const double dt = (to.time - from.time) * pace;
    from.time = 0;
    to.time = dt;
    const Kinematics before = result.end;
    result.end.advance(integrate_step(from, to), mounting.gravity);
    const Vector3 gained = result.end.velocity - before.velocity;
    const Matrix3 midway =
        Quaternion(before.attitude.coeffs() + result.end.attitude.coeffs()).normalized().matrix();

    Jacobian<3, 12> turn;
    turn << -dt * midway, gyro_slopes(midway, (previous.gyro + next.gyro) * (dt / 2));
    const Jacobian<3, 12> turned = by_gyro.bottomRows<3>() + 0.5 * turn;
    gain<9, 12>(by_gyro, skew(mounting.gravity * dt - gained).lazyProduct(turned), dt);
    by_gyro.bottomRows<3>() += turn;

    Jacobian<3, 10> push;
    push << -dt * midway, accel_slopes(midway, (previous.accel + next.accel) * (dt / 2)),
        midway * (next.accel - previous.accel);
    gain(by_accel, push, dt);

    result.mean_rate_squared += from.gyro.squaredNorm() * dt / result.duration;
    if (dt > 0) result.mean_acceleration_squared += gained.squaredNorm() / dt / result.duration;
    if (i >= 2 && i < samples.size())
      result.mean_shaking +=
          accel_gain * shaking(samples[i - 2], samples[i - 1], samples[i]) * dt / result.duration;
    previous = next;
  }

  const double t = result.duration;
  const Vector3 impulse = result.end.velocity - start.velocity - mounting.gravity * t;
  const Vector3 travel =
      result.end.position - start.position - (start.velocity + mounting.gravity * t / 2) * t;
  result.mean_force = impulse / t;
  result.per_error.setIdentity();
  result.per_error.block<3, 3>(0, error_at::velocity).diagonal().setConstant(t);
  result.per_error.block<3, 3>(0, error_at::attitude) = -skew(travel);
  result.per_error.block<3, 3>(3, error_at::attitude) = -skew(impulse);
  result.per_error.middleCols<3>(error_at::gyro_bias) = by_gyro.leftCols<3>();
  result.per_error.block<6, 3>(0, error_at::accel_bias) = by_accel.leftCols<3>();
  result.per_parameter.block<3, 3>(0, parameter_at::gravity).diagonal().setConstant(t * t / 2);
  result.per_parameter.block<3, 3>(3, parameter_at::gravity).diagonal().setConstant(t);
  result.per_parameter.middleCols<9>(parameter_at::gyro_matrix) = by_gyro.rightCols<9>();
  result.per_parameter.block<6, 7>(0, parameter_at::accel_matrix) = by_accel.rightCols<7>();
  return result;
}

}  // namespace rigscope::fusion
