#include "rigscope/fusion/filter/kalman.hpp"

#include <cmath>

namespace rigscope::fusion {
namespace {

using namespace error_at;

// One step F of the errors, with R the attitude and Δv the velocity increment:
//   δv += -[R Δv]× δθ - R dt δb_a,   δθ += -R dt δb_g,   δp += (δv before + δv after) dt / 2.
// The optical error decays apart from these. Callers pass two rows at a time, which stay in
// registers; that makes the filter about 15% faster than whole columns do.

/// m ← m Fᵀ, which changes columns 0 to 8.
template <class Rows>
[[gnu::flatten]] void times_transposed(Rows&& m, const Transition& f) {
  const auto of = [&m](int error) { return m.template middleCols<3>(error); };
  const auto gained = (of(attitude).lazyProduct(f.velocity_per_attitude.transpose()) +
                       of(accel_bias).lazyProduct(f.integral_per_bias.transpose()))
                          .eval();
  of(position) += f.duration * (of(velocity) + 0.5 * gained);
  of(velocity) += gained;
  of(attitude) += of(gyro_bias).lazyProduct(f.integral_per_bias.transpose());
}

/// m ← m F, which changes columns 3 to 14.
template <class Rows>
[[gnu::flatten]] void times_transition(Rows&& m, const Transition& f) {
  const auto of = [&m](int error) { return m.template middleCols<3>(error); };
  const auto driven = (of(velocity) + 0.5 * f.duration * of(position)).eval();
  of(gyro_bias) += of(attitude).lazyProduct(f.integral_per_bias);
  of(attitude) += driven.lazyProduct(f.velocity_per_attitude);
  of(accel_bias) += driven.lazyProduct(f.integral_per_bias);
  of(velocity) += f.duration * of(position);
}

/// m += a bᵀ.
[[gnu::flatten]] void add_outer(ErrorMatrix& m, const ErrorColumns& a, const ErrorColumns& b) {
  for (int j = 0; j < error_size; ++j) {
    m.col(j) += a.col(0) * b(j, 0) + a.col(1) * b(j, 1) + a.col(2) * b(j, 2);
  }
}

void symmetrise(ErrorMatrix& m) {
  for (int i = 1; i < error_size; ++i) {
    for (int j = 0; j < i; ++j) m(i, j) = m(j, i) = 0.5 * (m(i, j) + m(j, i));
  }
}

/// m × columns. It is quickest where `columns` has blocks of zeros, as Jacobians do.
[[gnu::flatten]] ErrorColumns times_columns(const ErrorMatrix& m, const ErrorColumns& columns) {
  ErrorColumns product;
  for (int j = 0; j < 3; ++j) {
    ErrorVector sum = ErrorVector::Zero();
    for (int i = 0; i < error_size; ++i) {
      if (columns(i, j) != 0) sum += m.col(i) * columns(i, j);
    }
    product.col(j) = sum;
  }
  return product;
}

/// m ← D m D, where D is the identity but for `decay` at the optical errors.
void decay_optical(ErrorMatrix& m, const Vector3& decay) {
  if (decay.isOnes(0)) return;
  m.rightCols<3>().array().rowwise() *= decay.array().transpose();
  m.bottomRows<3>().array().colwise() *= decay.array();
}

}  // namespace

void drift_errors(ErrorMatrix& p, double dt, const Vector3& decay, const FusionNoise& noise) {
  decay_optical(p, decay);
  p.diagonal().segment<3>(gyro_bias).array() += square(noise.sd[NoiseTerm::gyro_walk]) * dt;
  p.diagonal().segment<3>(accel_bias).array() += square(noise.sd[NoiseTerm::accel_walk]) * dt;
  p.diagonal().tail<3>().array() +=
      noise.correlated_sd.array().square() * (1 - decay.array().square());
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

[[gnu::flatten]] Transition predict(Belief& belief, const ImuSample& from, const ImuSample& to,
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
  f.noise = rates;

  state.advance(increment, mounting.gravity);
  state.optical_error.array() *= f.optical_decay.array();
  // P ← F P Fᵀ. By symmetry, only the first rows need the second product: nine, and one to pair.
  ErrorMatrix& p = belief.covariance;
  for (int i = 0; i < error_size; i += 2) times_transposed(p.middleRows<2>(i), f);
  p.topLeftCorner<10, 10>().transposeInPlace();
  p.topRightCorner<10, 8>() = p.bottomLeftCorner<8, 10>().transpose();
  for (int i = 0; i < 10; i += 2) times_transposed(p.middleRows<2>(i), f);
  for (int i = 0; i < 3; ++i) {
    p(position + i, position + i) += rates.velocity * dt * dt * dt / 3;
    p(position + i, velocity + i) += rates.velocity * dt * dt / 2;
    p(velocity + i, position + i) += rates.velocity * dt * dt / 2;
    p(velocity + i, velocity + i) += rates.velocity * dt;
    p(attitude + i, attitude + i) += rates.angle * dt;
  }
  drift_errors(p, dt, f.optical_decay, mounting.noise);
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
  add_outer(covariance, -gain, weighing.cross);
  const ErrorColumns rest =
      gain.lazyProduct(noise) - times_columns(covariance, observation.jacobian);
  add_outer(covariance, rest, gain);
  symmetrise(covariance);
  return {observation.jacobian, gain, weight, observation.residual};
}

// With weight W, gain K and residual r: u = W r - Kᵀ λ and D = W + Kᵀ Λ K; then λ += Hᵀ u and
// Λ += Hᵀ D H - Λ K H - (Λ K H)ᵀ (Durbin and Koopman's disturbance smoother).
Adjoint::Disturbance Adjoint::step_back(const Update& update) {
  const ErrorColumns carried = times_columns(matrix, update.gain);
  const Disturbance disturbance{
      update.weight * update.residual - update.gain.transpose().lazyProduct(vector),
      update.weight + update.gain.transpose().lazyProduct(carried)};
  vector += update.jacobian.lazyProduct(disturbance.value);
  const ErrorColumns half = 0.5 * update.jacobian.lazyProduct(disturbance.spread) - carried;
  add_outer(matrix, 2 * half, update.jacobian);  // Symmetrising adds the transpose, and halves.
  symmetrise(matrix);
  return disturbance;
}

void Adjoint::step_back(const Transition& transition) {
  times_transition(vector.transpose(), transition);  // λ ← Fᵀ λ, and Λ ← Fᵀ Λ F as in predict().
  for (int i = 0; i < error_size; i += 2) times_transition(matrix.middleRows<2>(i), transition);
  matrix.middleRows<12>(velocity) = matrix.middleCols<12>(velocity).transpose().eval();
  for (int i = 3; i < 15; i += 2) times_transition(matrix.middleRows<2>(i), transition);
  vector.tail<3>().array() *= transition.optical_decay.array();
  decay_optical(matrix, transition.optical_decay);
}

Belief Adjoint::smoothed(Belief belief) const {
  const Eigen::Matrix<double, error_size, 9> cross = belief.covariance.leftCols<9>();
  correct(belief.state, belief.covariance.lazyProduct(vector));
  belief.covariance.topLeftCorner<9, 9>() -=
      cross.transpose().lazyProduct(matrix.lazyProduct(cross).eval());
  return belief;
}

}  // namespace rigscope::fusion
