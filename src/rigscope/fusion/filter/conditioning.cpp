#include "rigscope/fusion/filter/conditioning.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::fusion {
namespace {

constexpr double short_memory = 0.03;

/// Moves a running mean with the given memory, in seconds, towards the sample.
void follow(ImuSample& mean, const ImuSample& sample, double dt, double memory) {
  const double share = dt / (dt + memory);
  mean.gyro += share * (sample.gyro - mean.gyro);
  mean.accel += share * (sample.accel - mean.accel);
}

}  // namespace

Conditioner::Conditioner(const FilterOptions& options, const FusionNoise& noise)
    : steady_rate_(0.005 + 4.5 * noise.sd[NoiseTerm::gyro] / std::sqrt(2 * short_memory)),
      steady_force_(0.02 + 4.5 * noise.sd[NoiseTerm::accel] / std::sqrt(2 * short_memory)) {
  const auto pair = [](double hz) { return FilterPair{Butterworth(hz), Butterworth(hz)}; };
  if (options.tremor_cutoff_hz > 0) tremor_ = pair(options.tremor_cutoff_hz);
  if (options.bias_cutoff_hz > 0) bias_ = pair(options.bias_cutoff_hz);
}

ImuSample Conditioner::step(const ImuSample& sample, const Vector3& resting_force) {
  if (!last_time_) recent_ = earlier_ = sample;
  const double dt = sample.time - last_time_.value_or(sample.time);
  last_time_ = sample.time;
  watch_for_rest(sample, dt);

  ImuSample result = sample;
  if (tremor_) {
    result.gyro = tremor_->gyro.step(result.gyro, dt).low_pass;
    result.accel = tremor_->accel.step(result.accel, dt).low_pass;
  }
  if (bias_) {
    result.gyro = bias_->gyro.step(result.gyro, dt).high_pass;
    result.accel = resting_force + bias_->accel.step(result.accel - resting_force, dt).high_pass;
  }
  // The removed motion acts as noise that stays correlated for about one hand movement.
  constexpr double movement_time = 0.5;
  const double share = dt / (dt + 0.1);
  removed_.angle += share * ((result.gyro - sample.gyro).squaredNorm() / 3 - removed_.angle);
  removed_.velocity +=
      share * ((result.accel - sample.accel).squaredNorm() / 3 - removed_.velocity);
  extra_noise_ = {removed_.angle * movement_time, removed_.velocity * movement_time};
  allow_for_gap(dt);
  return result;
}

void Conditioner::watch_for_rest(const ImuSample& sample, double dt) {
  follow(recent_, sample, dt, short_memory);
  follow(earlier_, sample, dt, 10 * short_memory);
  constexpr double largest_bias = 0.1;  // rad/s
  const bool steady = (recent_.gyro - earlier_.gyro).norm() < steady_rate_ &&
                      (recent_.accel - earlier_.accel).norm() < steady_force_ &&
                      recent_.gyro.norm() < largest_bias;
  steady_for_ = steady ? steady_for_ + dt : 0;
}

void Conditioner::allow_for_gap(double dt) {
  if (usual_step_ == 0) usual_step_ = dt;
  if (dt > 1.75 * usual_step_) {
    // A straight line across the gap misses the mean by dt²/12 of the second derivative. These
    // are second derivatives, and largest values, of brisk hand motion.
    const double rate_error = std::min(300 * dt * dt / 12, 3.0);
    const double force_error = std::min(2000 * dt * dt / 12, 5.0);
    extra_noise_.angle += square(rate_error) * dt;
    extra_noise_.velocity += square(force_error) * dt;
  }
  usual_step_ += 0.05 * (std::min(dt, 3 * usual_step_) - usual_step_);
}

}  // namespace rigscope::fusion
