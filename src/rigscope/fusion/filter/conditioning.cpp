#include "rigscope/fusion/filter/conditioning.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::fusion {
namespace {

// At rest, running means over a short and a long time agree.
constexpr double short_memory = 0.03;  // s; follows the start of a movement within a few samples.
constexpr double long_memory = 10 * short_memory;
constexpr double steady_sigmas = 4.5;  // Of the short mean's noise; 1 in 7,000 in three dimensions.
constexpr double least_rate = 0.005;   // rad/s, and
constexpr double least_force = 0.02;   // m/s²: allowed besides, for the vibration of a table.
constexpr double largest_bias = 0.1;   // rad/s; a steady rate above it is a turn.

/// Moves a running mean with the given memory, in seconds, towards the sample.
void follow(ImuSample& mean, const ImuSample& sample, double dt, double memory) {
  const double share = dt / (dt + memory);
  mean.gyro += share * (sample.gyro - mean.gyro);
  mean.accel += share * (sample.accel - mean.accel);
}

}  // namespace

Conditioner::Conditioner(const FilterOptions& options, const FusionNoise& noise)
    : steady_rate_(least_rate +
                   steady_sigmas * noise.sd[NoiseTerm::gyro] / std::sqrt(2 * short_memory)),
      steady_force_(least_force +
                    steady_sigmas * noise.sd[NoiseTerm::accel] / std::sqrt(2 * short_memory)),
      options_(&options),
      noise_per_shake_(square(noise.sd[NoiseTerm::accel_per_shake])) {}

ImuSample Conditioner::step(const ImuSample& sample, const Vector3& resting_force) {
  if (!last_) last_ = before_last_ = recent_ = earlier_ = sample;
  const double dt = sample.time - last_->time;
  watch_for_rest(sample, dt);

  ImuSample result = sample;
  if (options_->tremor_cutoff_hz > 0) {
    result.gyro = gyro_low_.step(result.gyro, dt).low_pass;
    result.accel = accel_low_.step(result.accel, dt).low_pass;
  }
  if (options_->bias_cutoff_hz > 0) {
    result.gyro = gyro_high_.step(result.gyro, dt).high_pass;
    result.accel = resting_force + accel_high_.step(result.accel - resting_force, dt).high_pass;
  }
  // The removed motion acts as noise that stays correlated for about one hand movement.
  constexpr double movement_time = 0.5;  // s
  constexpr double tremor_period = 0.1;  // s; its mean square is taken over this.
  const double share = dt / (dt + tremor_period);
  removed_.angle += share * ((result.gyro - sample.gyro).squaredNorm() / 3 - removed_.angle);
  removed_.velocity +=
      share * ((result.accel - sample.accel).squaredNorm() / 3 - removed_.velocity);
  extra_noise_ = {removed_.angle * movement_time, removed_.velocity * movement_time};
  allow_for_gap(dt);
  allow_for_shaking(sample);
  before_last_ = *last_;
  last_ = sample;
  return result;
}

void Conditioner::watch_for_rest(const ImuSample& sample, double dt) {
  follow(recent_, sample, dt, short_memory);
  follow(earlier_, sample, dt, long_memory);
  const bool steady = (recent_.gyro - earlier_.gyro).norm() < steady_rate_ &&
                      (recent_.accel - earlier_.accel).norm() < steady_force_ &&
                      recent_.gyro.norm() < largest_bias;
  steady_for_ = steady ? steady_for_ + dt : 0;
}

void Conditioner::allow_for_shaking(const ImuSample& sample) {
  extra_noise_.velocity += noise_per_shake_ * shaking(before_last_, *last_, sample);
  constexpr double shock = standard_gravity;  // m/s² in one step; no hand moves so abruptly.
  constexpr double turn_per_push = 0.03;      // rad per m/s: how a tap twists a tool.
  const double change = (sample.accel - last_->accel).norm();
  if (change > 0) {
    last_change_ = change;
    held_for_ = 0;
  } else if (last_change_ > shock) {
    // A shock can stall a sensor, which then repeats its peak. The error of the velocity is that
    // change times the time held, and this is the rate of its square.
    held_for_ += sample.time - last_->time;
    const double growth = 2 * square(last_change_) * held_for_ / 3;
    extra_noise_.velocity += growth;
    extra_noise_.angle += square(turn_per_push) * growth;
  }
}

void Conditioner::allow_for_gap(double dt) {
  constexpr double gap_steps = 1.75;  // One lost sample gives 2; jitter gives less.
  constexpr double longest_counted = 3, step_share = 0.05;  // So no gap moves the usual step far.
  if (usual_step_ == 0) usual_step_ = dt;
  if (dt > gap_steps * usual_step_) {
    // A straight line across the gap misses the mean by dt²/12 of the second derivative. These
    // are second derivatives, and largest values, of brisk hand motion.
    constexpr double rate_bend = 300, largest_rate = 3;     // rad/s³, rad/s
    constexpr double force_bend = 2000, largest_force = 5;  // m/s⁴, m/s²
    const double rate_error = std::min(rate_bend * dt * dt / 12, largest_rate);
    const double force_error = std::min(force_bend * dt * dt / 12, largest_force);
    extra_noise_.angle += square(rate_error) * dt;
    extra_noise_.velocity += square(force_error) * dt;
  }
  usual_step_ += step_share * (std::min(dt, longest_counted * usual_step_) - usual_step_);
}

}  // namespace rigscope::fusion
