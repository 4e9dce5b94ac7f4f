#include "rigscope/fusion/filter/kalman.hpp"

#include <cmath>

#include "rigscope/fusion/filter/column_kernels.hpp"

namespace rigscope::fusion {
namespace {

using namespace error_at;

column_kernels::Step blocks_of(const Transition& f) {
  return {f.duration, f.velocity_per_attitude.data(), f.integral_per_bias.data(),
          f.optical_decay.data()};
}

/// m += factor × a bᵀ.
void add_outer(ErrorMatrix& m, double factor, const ErrorColumns& a, const ErrorColumns& b) {
  column_kernels::add_outer(m.data(), factor, a.data(), b.data());
}

/// v ← Fᵀ v.
void carry_back(ErrorVector& v, const Transition& f) {
  const Vector3 driven = v.segment<3>(velocity) + 0.5 * f.duration * v.segment<3>(position);
  v.segment<3>(gyro_bias) += f.integral_per_bias.transpose() * v.segment<3>(attitude);
  v.segment<3>(attitude) += f.velocity_per_attitude.transpose() * driven;
  v.segment<3>(accel_bias) += f.integral_per_bias.transpose() * driven;
  v.segment<3>(velocity) += f.duration * v.segment<3>(position);
  v.segment<3>(optical).array() *= f.optical_decay.array();
}

void add_noise(ErrorMatrix& p, const Transition& f, const NoiseRates& rates,
               const FusionNoise& noise) {
  const double dt = f.duration;
  for (int i = 0; i < 3; ++i) {
    p(position + i, position + i) += rates.velocity * dt * dt * dt / 3;
    p(position + i, velocity + i) += rates.velocity * dt * dt / 2;
    p(velocity + i, position + i) += rates.velocity * dt * dt / 2;
    p(velocity + i, velocity + i) += rates.velocity * dt;
    p(attitude + i, attitude + i) += rates.angle * dt;
    p(gyro_bias + i, gyro_bias + i) += square(noise.sd[NoiseTerm::gyro_walk]) * dt;
    p(accel_bias + i, accel_bias + i) += square(noise.sd[NoiseTerm::accel_walk]) * dt;
    p(optical + i, optical + i) +=
        square(noise.correlated_sd[i]) * (1 - square(f.optical_decay[i]));
  }
}

void symmetrise(ErrorMatrix& m) {
  for (int i = 1; i < error_size; ++i) {
    for (int j = 0; j < i; ++j) m(i, j) = m(j, i) = 0.5 * (m(i, j) + m(j, i));
  }
}

}  // namespace

ErrorColumns times_columns(const ErrorMatrix& m, const ErrorColumns& columns) {
  ErrorColumns product;
  column_kernels::multiply(product.data(), m.data(), columns.data());
  return product;
}

void correct(NavigationState& state, const ErrorVector& error) {
  state.position += error.segment<3>(position);
  state.velocity += error.segment<3>(velocity);
  state.attitude = (exp_quaternion(error.segment<3>(attitude)) * state.attitude).normalized();
  state.gyro_bias += error.segment<3>(gyro_bias);
  state.accel_bias += error.segment<3>(accel_bias);
  state.optical_error += error.segment<3>(optical);
}

ErrorVector error_between(const NavigationState& state, const NavigationState& target) {
  ErrorVector error;
  error.segment<3>(position) = target.position - state.position;
  error.segment<3>(velocity) = target.velocity - state.velocity;
  error.segment<3>(attitude) = log_rotation(target.attitude * state.attitude.conjugate());
  error.segment<3>(gyro_bias) = target.gyro_bias - state.gyro_bias;
  error.segment<3>(accel_bias) = target.accel_bias - state.accel_bias;
  error.segment<3>(optical) = target.optical_error - state.optical_error;
  return error;
}

void Belief::reset(int index, double sd) {
  covariance.middleRows<3>(index).setZero();
  covariance.middleCols<3>(index).setZero();
  covariance.diagonal().segment<3>(index).setConstant(square(sd));
}

Transition predict(Belief& belief, const ImuSample& from, const ImuSample& to,
                   const Mounting& mounting, const NoiseRates& extra) {
  NavigationState& state = belief.state;
  const Increment increment = integrate_step(from, to);
  const double dt = increment.duration;
  const Matrix3 rotation = state.attitude.toRotationMatrix();
  Transition f{dt, -skew(rotation * increment.velocity), -dt * rotation, Vector3::Ones()};
  for (int i = 0; i < 3; ++i) {
    if (mounting.noise.correlated_sd[i] > 0) {
      f.optical_decay[i] = std::exp(-dt / mounting.noise.correlation_time[i]);
    }
  }
  NoiseRates rates = imu_noise_rates(mounting.noise.sd, from.gyro.squaredNorm(),
                                     (rotation * from.accel + mounting.gravity).squaredNorm());
  rates.angle += extra.angle;
  rates.velocity += extra.velocity;

  state.advance(increment, mounting.gravity);
  state.optical_error.array() *= f.optical_decay.array();
  column_kernels::times_transposed(belief.covariance.data(), blocks_of(f));
  belief.covariance.transposeInPlace();
  column_kernels::times_transposed(belief.covariance.data(), blocks_of(f));
  add_noise(belief.covariance, f, rates, mounting.noise);
  return f;
}

Motion motion_of(const NavigationState& state, const Vector3& rate, const Vector3& lever_arm) {
  return {state.velocity + state.attitude * rate.cross(lever_arm), state.attitude * rate};
}

Observation observe_point(const NavigationState& state, const Vector3& lever_arm,
                          const Vector3& point) {
  const Vector3 arm = state.attitude * lever_arm;
  Observation observation{point - state.position - arm};
  observation.jacobian.middleRows<3>(position).setIdentity();
  observation.jacobian.middleRows<3>(attitude) = skew(arm);
  return observation;
}

Observation observe_position(const NavigationState& state, const Mounting& mounting, const Fix& fix,
                             const Motion& motion) {
  Observation observation =
      observe_point(state, mounting.lever_arm, fix.position - state.optical_error);
  observation.jacobian.middleRows<3>(optical).setIdentity();
  visit_position_terms(fix, motion, SumTerms{mounting.noise.sd, observation.noise});
  return observation;
}

Observation observe_orientation(const NavigationState& state, const Mounting& mounting,
                                const Quaternion& orientation, const Motion& motion) {
  Observation observation{
      log_rotation(orientation * (state.attitude * mounting.imu_from_body).conjugate())};
  observation.jacobian.middleRows<3>(attitude).setIdentity();
  visit_orientation_terms(motion, SumTerms{mounting.noise.sd, observation.noise});
  return observation;
}

Weighing weigh(const ErrorMatrix& covariance, const Observation& observation) {
  Weighing weighing{times_columns(covariance, observation.jacobian), observation.noise};
  const Matrix3 predicted = observation.jacobian.transpose().lazyProduct(weighing.cross);
  weighing.spread += 0.5 * (predicted + predicted.transpose());
  return weighing;
}

Update update_covariance(ErrorMatrix& covariance, const Observation& observation,
                         const Weighing& weighing) {
  const Matrix3 weight = weighing.spread.inverse();
  const ErrorColumns gain = weighing.cross.lazyProduct(weight);
  // Joseph's form, (I - K H) P (I - K H)ᵀ + K R Kᵀ, stays positive when a fix ends a long
  // occlusion and is a million times better than the prediction.
  const Matrix3 noise =
      weighing.spread - observation.jacobian.transpose().lazyProduct(weighing.cross);
  add_outer(covariance, -1, gain, weighing.cross);
  const ErrorColumns rest =
      gain.lazyProduct(noise) - times_columns(covariance, observation.jacobian);
  add_outer(covariance, 1, rest, gain);
  symmetrise(covariance);
  return {observation.jacobian, gain, weight, observation.residual};
}

Adjoint::Disturbance Adjoint::step_back(const Update& update) {
  const ErrorColumns carried = times_columns(matrix, update.gain);
  const Disturbance disturbance{
      update.weight * update.residual - update.gain.transpose().lazyProduct(vector),
      update.weight + update.gain.transpose().lazyProduct(carried)};
  vector += update.jacobian.lazyProduct(disturbance.value);
  const ErrorColumns half = 0.5 * update.jacobian.lazyProduct(disturbance.spread) - carried;
  add_outer(matrix, 2, half, update.jacobian);  // Symmetrising makes it the sum with its transpose.
  symmetrise(matrix);
  return disturbance;
}

void Adjoint::step_back(const Transition& transition) {
  carry_back(vector, transition);
  column_kernels::times(matrix.data(), blocks_of(transition));
  matrix.transposeInPlace();
  column_kernels::times(matrix.data(), blocks_of(transition));
}

}  // namespace rigscope::fusion
