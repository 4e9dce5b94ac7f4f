#include "rigscope/fusion/monitor/integrity.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

/// Tolerances. A disagreement within this cannot put a pose five tolerances off.
constexpr double harmless_tolerances = 3;
/// Times that. Real fixes stray as far for a moment, as when a marker is partly hidden; more is a
/// fault.
constexpr double gross_factor = 5;
constexpr double fault_chi_squared = 200;
/// s; of the sum of corrections. Longer sums grow with the IMU's drift, and shorter ones hide a
/// slow pull.
constexpr double pull_memory = 0.3;
/// s; the fixes must follow the IMU so long. Half a hand's movement: no other body keeps step with
/// it.
constexpr double short_trial = 0.5;
/// s; after this, fixes that jumped but follow the IMU are believed: the cameras may have been
/// moved.
constexpr double long_trial = 10;
// s between two fixes that are still compared with each other.
constexpr double longest_pause = 0.25;

}  // namespace

double IntegrityMonitor::reach() const {
  return harmless_tolerances * options_->position_tolerance;
}
double IntegrityMonitor::angle_reach() const {
  return harmless_tolerances * options_->angle_tolerance;
}

void IntegrityMonitor::follow(const ImuSample& from, const ImuSample& to,
                              const NavigationState& state) {
  if (witness_) {
    const auto [first, last] = mounting_->compensate(from, to, witness_->state);
    const Increment increment = integrate_step(first, last);
    witness_->state.advance(increment, mounting_->gravity);
    witness_->turned += increment.rotation.norm();
  }
  // Fixes of a body that stands still would miss either of these by more than the reach.
  constexpr double telling_speed = 0.06;  // m/s
  const double dt = to.time - from.time;
  evidence_.velocity_change +=
      (state.attitude * (to.accel - state.accel_bias) + mounting_->gravity) * dt;
  evidence_.turn += (to.gyro - state.gyro_bias) * dt;
  evidence_.moved = evidence_.moved || evidence_.velocity_change.norm() > telling_speed;
  evidence_.turned = evidence_.turned || evidence_.turn.norm() > 2 * angle_reach();
}

bool IntegrityMonitor::admits_repeat(const Innovation& innovation, const NavigationState& state) {
  // A point that is within the distance after each interval moves at 5 mm/s at most.
  constexpr double interval = 0.099, still_distance = 5e-4;  // s, m
  constexpr double still_chi_squared = 16;                   // Normal errors pass it once in 900.
  if (suspects_ == 0 && !frozen_) {
    if (innovation.time - last_time_ < interval) return false;
    const double allowed = innovation.chi_squared < still_chi_squared
                               ? std::max(reach(), still_distance)
                               : still_distance;
    if (innovation.position.norm() < allowed) return true;
  }
  if (suspects_ > 0 && innovation.time - last_time_ < interval) return false;  // An outlier, held.
  frozen_ = true;
  call_witness(state, innovation.time);
  witness_->fixes = 2;  // Whatever comes next is no jump from the true path.
  witness_->jump = 0;
  witness_->blames_fixes = true;
  contradict(innovation.time);
  return false;
}

void IntegrityMonitor::Pull::add(const Weighed& weighed, double dt) {
  const double kept = std::exp(-dt / pull_memory);
  position = kept * (position + dt * velocity) + weighed.after.position - weighed.before.position;
  velocity = kept * velocity + weighed.after.velocity - weighed.before.velocity;
  Matrix2 carry;
  carry << kept, kept * dt, 0, kept;
  covariance = carry * covariance * carry.transpose() + weighed.explained / weighed.noise_level;
}

bool IntegrityMonitor::Pull::exceeds(double distance, double chi_squared) const {
  return position.norm() > distance && 3 * position.squaredNorm() > chi_squared * covariance(0, 0);
}

void IntegrityMonitor::add_pull(const Fix& fix, const Weighed& weighed, double dt) {
  // After a gap, a shock or a start the filter knew too little for its correction to mean anything.
  const double pull_per_velocity =
      pull_memory / std::numbers::e;  // The peak of t exp(-t / memory).
  const double tolerance = options_->position_tolerance;
  const bool telling =
      !weighed.innovation.restarted && dt < longest_pause &&
      weighed.innovation.position_sd.squaredNorm() < square(reach()) * weighed.noise_level &&
      square(pull_per_velocity) * weighed.explained(1, 1) < square(tolerance) * weighed.noise_level;
  // Tolerances; beyond the noise of fixes that can be valid.
  constexpr double standing_radius = 0.7;
  pull_.add(weighed, dt);
  standing_pull_.add(weighed, dt);
  if (!telling) pull_ = standing_pull_ = {};
  if ((fix.position - stand_).norm() < standing_radius * tolerance) return;
  stand_ = fix.position;
  standing_pull_ = {};
}

void IntegrityMonitor::call_witness(const NavigationState& state, double time) {
  if (witness_) return;
  witness_ = {state, time, knows_attitude_ && !on_trial_};
  witness_->miss = last_residual_;
  if (on_trial_) witness_->fixes = 2;  // The filter itself is in doubt, so no jump is sure.
}

/// A body that is offset from the right one follows the IMU just as well. Only its jump tells,
/// which is a step in the witness's miss, where an error of the IMU is a ramp.
void IntegrityMonitor::watch_for_jump(const Fix& fix, double chi_squared, double dt) {
  constexpr double any_return = 0.05;  // m; another body may be at any distance when it is let go.
  constexpr double least_jump = 1.5;   // Reaches; a smaller one stays within five tolerances.
  Witness& witness = *witness_;
  const Vector3 miss =
      fix.position - witness.state.position - witness.state.attitude * mounting_->lever_arm;
  const Vector3 change = miss - witness.miss;
  const double step = (change - witness.miss_rate * dt).norm();
  if (witness.fixes == 0) {
    witness.first_step = chi_squared > fault_chi_squared ? step : 0;
  } else if (witness.fixes == 1) {
    if (witness.first_step > least_jump * reach() && step < witness.first_step / 2)
      witness.jump = witness.first_step;
    witness.blames_fixes = witness.blames_fixes || witness.jump > 0;
  } else if (dt < longest_pause && step > std::min(witness.jump / 2, any_return)) {
    witness.jump = 0;
  }
  if (witness.fixes > 0 && dt > 0) witness.miss_rate = change / dt;
  witness.miss = miss;
  witness.fixes = std::min(witness.fixes + 1, 2);
}

void IntegrityMonitor::contradict(double time) {
  on_trial_ = disputed_ = true;
  evidence_ = {time};
}

bool IntegrityMonitor::attitude_agrees(const NavigationState& state, double time) const {
  // Generous errors of a gyro whose bias and scale have been fitted.
  constexpr double drift = 0.2 * degree, scale_error = 0.003;  // rad/s, and of the turn.
  return !witness_ ||
         state.attitude.angularDistance(witness_->state.attitude) <
             angle_reach() + drift * (time - witness_->since) + scale_error * witness_->turned;
}

bool IntegrityMonitor::acquitted(const Fix& fix, const Weighed& weighed, bool at_rest) const {
  const NavigationState& state = weighed.after;
  if (witness_ && !weighed.innovation.any_rejected() &&
      (state.position - witness_->state.position).norm() +
              pull_memory / 3 * (state.velocity - witness_->state.velocity).norm() <
          reach() &&
      witness_->miss.norm() < reach() &&
      state.attitude.angularDistance(witness_->state.attitude) < angle_reach()) {
    return true;  // The IMU alone would have put it here.
  }
  if (fix.time - evidence_.since > long_trial) return true;
  return !disputed_ && evidence_.agreed >= short_trial &&
         (evidence_.moved || (evidence_.turned && fix.orientation) || at_rest);
}

bool IntegrityMonitor::note(const Fix& fix, const Weighed& weighed, bool at_rest) {
  const Innovation& seen = weighed.innovation;
  const double dt = std::max(fix.time - std::exchange(last_time_, fix.time), 0.0);
  const auto beyond = [&](double factor, double chi_squared) {
    return (seen.chi_squared > chi_squared && seen.position.norm() > factor * reach()) ||
           (weighed.angle_chi_squared > chi_squared && seen.angle > factor * angle_reach());
  };
  const bool suspect = beyond(1, doubtful_chi_squared);
  suspects_ = suspect ? suspects_ + 1 : 0;
  frozen_ = false;
  NavigationState unpulled = weighed.before;
  unpulled.position -= pull_.position;
  unpulled.velocity -= pull_.velocity;
  add_pull(fix, weighed, dt);
  // A tracker that has lost its body often stands still, so then the least pull counts.
  constexpr double least_pull = 2, least_chi_squared = 30;  // Tolerances; beyond any normal error.
  const bool stuck =
      standing_pull_.exceeds(least_pull * options_->position_tolerance, least_chi_squared);
  const bool pulled = stuck || pull_.exceeds(gross_factor * reach(), fault_chi_squared);
  if (!witness_ && (suspect || pulled)) {
    call_witness(unpulled, fix.time);
    witness_->miss += weighed.before.position - unpulled.position;
    if (!suspect) witness_->fixes = 2;
  }
  if (witness_) watch_for_jump(fix, seen.chi_squared, dt);
  if (stuck) witness_->blames_fixes = true;
  knows_attitude_ = weighed.attitude_variance < square(angle_reach());
  last_position_ = fix.position;
  last_residual_ = seen.position;

  // One outlier that the filter rejects does no harm.
  const bool gross =
      beyond(gross_factor, fault_chi_squared) && (suspects_ >= 2 || !seen.any_rejected());
  if (gross || pulled || seen.restarted || (on_trial_ && suspects_ >= 2)) {
    contradict(fix.time);
  } else if (!suspect) {
    disputed_ = witness_ && (witness_->jump > 0 ||
                             (fix.orientation && !attitude_agrees(weighed.after, fix.time)));
    if (!seen.any_rejected() && seen.position_sd.norm() < gross_factor * reach())
      evidence_.agreed += std::min(dt, longest_pause);
    if (disputed_ && !on_trial_) contradict(fix.time);
    if (!on_trial_ || acquitted(fix, weighed, at_rest)) {
      on_trial_ = disputed_ = false;
      witness_.reset();
    }
  }
  return disputed_ || suspect;
}

const NavigationState* IntegrityMonitor::reliable_witness(double time) const {
  const bool reliable = witness_ && witness_->knew_attitude && witness_->blames_fixes &&
                        time - witness_->since < long_trial;
  return reliable ? &witness_->state : nullptr;
}

void IntegrityMonitor::start_over(double time) {
  *this = {*mounting_, *options_};
  on_trial_ = true;
  last_time_ = evidence_.since = time;
}

Reason IntegrityMonitor::reason() const {
  return disputed_ || suspects_ >= 2 ? Reason::contradicted
         : on_trial_                 ? Reason::unconfirmed
                                     : Reason::none;
}

}  // namespace rigscope::fusion
