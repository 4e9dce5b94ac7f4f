#include "rigscope/fusion/filter/tracker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/fusion/filter/replay.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

// Beyond `doubtful_chi_squared` a fix counts less,
constexpr double outlier_chi_squared = 200;  // from here not at all,
constexpr double gross_chi_squared = 1000;   // and from here it is not even a sign of noise.

// A fix is disputed from the second rejection in a row, and from the third the gate narrows.
constexpr int disputing_rejections = 2;
constexpr int lasting_rejections = 3;
constexpr double longest_patience = 1;   // s of rejections before a restart; the IMU bridges that.
constexpr double longest_silence = 1.5;  // s without an agreeing fix that end a spell of agreement.

constexpr double longest_step = 0.5;  // s of the IMU; a hand may have done anything in more.

// Deviations at a start. They need only be wide, since the first fixes replace them.
constexpr double fresh_gyro_bias_sd = 0.02;   // rad/s, and
constexpr double fresh_accel_bias_sd = 0.15;  // m/s²: how biases move between switchings on.
constexpr double fresh_position_sd = 0.1;     // m
constexpr double fresh_velocity_sd = 2;       // m/s; a fast hand.
constexpr double fresh_attitude_sd = 0.1;     // rad
constexpr double fitted_state_sd = 0.01;      // m and m/s, where the mounting's fit gave the state.

struct Verdict {
  Vector3 sd;
  double chi_squared = 0;
  double cost = 0;
  bool rejected = false;
};

/// Updates the belief unless the observation's χ² reaches `limit`. A `level` follows the
/// innovations, and scales the observation's noise.
Verdict gated_update(Belief& belief, const Observation& observation, Journal* journal,
                     double limit = outlier_chi_squared, NoiseLevel* level = nullptr) {
  Weighing weighing = weigh(belief.covariance, observation);
  const Matrix3 usual = weighing.spread;
  const auto chi_squared_now = [&] {
    if (level != nullptr) weighing.spread = usual + (level->factor() - 1) * observation.noise;
    return observation.residual.dot(weighing.spread.inverse() * observation.residual);
  };
  Verdict verdict{usual.diagonal().cwiseSqrt(),
                  observation.residual.dot(usual.inverse() * observation.residual)};
  if (level != nullptr) level->note(chi_squared_now());
  const double chi_squared = chi_squared_now();
  verdict.rejected = !(chi_squared < limit);
  verdict.cost =
      std::fmin(verdict.chi_squared, outlier_chi_squared) + std::log(usual.determinant());
  if (verdict.rejected) return verdict;
  weighing.spread *= std::max(1.0, chi_squared / doubtful_chi_squared);
  const Update update = update_covariance(belief.covariance, observation, weighing);
  correct(belief.state, update.gain * update.residual);
  if (journal != nullptr) journal->emplace_back(update);
  return verdict;
}

Vector3 systematic_variance(const FusionNoise& noise, const Fix& fix, const Motion& motion) {
  using enum NoiseTerm;
  const double share = noise.systematic_share * motion.movement();
  if (!fix.deviation) {
    return share *
           Vector3(noise.sd[position_x], noise.sd[position_y], noise.sd[position_z]).cwiseAbs2();
  }
  // What a tracker states beyond the scatter of its fixes is its calibration's error.
  const double scatter = square(noise.sd[stated_deviation]);
  return (share * scatter + std::max(0.0, 1 - scatter)) * fix.deviation->cwiseAbs2();
}

bool has_attitude(const Belief& belief) {
  constexpr double usable_variance = 0.1;  // rad²; 18°, which still linearises.
  return belief.covariance.allFinite() && belief.state.position.allFinite() &&
         belief.covariance.diagonal().segment<3>(error_at::attitude).sum() < usable_variance;
}

}  // namespace

void FilterHealth::note(const Innovation& innovation) {
  ++fixes;
  if (innovation.any_rejected()) ++rejected;
  if (innovation.restarted) ++restarts;
  if (!(innovation.chi_squared < doubtful_chi_squared)) ++surprises;
}

bool FilterHealth::diverged() const {
  constexpr double rejected_share = 0.3, surprising_share = 0.4;    // More than bad spells explain.
  constexpr std::size_t stray_rejections = 3, stray_surprises = 5;  // Any start may have so many.
  const auto many = [this](std::size_t count, std::size_t stray, double share) {
    return count > stray && count > share * (fixes - excused[0]);
  };
  return many(rejected - excused[1], stray_rejections, rejected_share) ||
         many(surprises - excused[2], stray_surprises, surprising_share);
}

double NoiseLevel::factor() const {
  constexpr double usual_excess = 0.7;  // With normal errors the mean seldom passes 1 by more.
  return std::max(1.0, mean - usual_excess);
}

void NoiseLevel::note(double chi_squared) {
  constexpr double share = 0.25;  // Of the newest fix: a bad spell shows within about four.
  constexpr double cap = 100;     // Of one χ² and of the mean: deviations grow tenfold at most.
  if (!(chi_squared < gross_chi_squared)) return;
  mean = std::min(mean + share * (factor() * std::min(chi_squared, cap) / 3 - mean), cap);
}

TrackPoint describe(const Belief& belief, const Vector3& rate, const Mounting& mounting,
                    const FilterOptions& options) {
  using error_at::attitude;
  const ErrorMatrix& p = belief.covariance;
  const NavigationState& state = belief.state;
  const Vector3 lever = mounting.lever_arm + mounting.imu_from_body * options.tip;
  const Matrix3 swing = skew(state.attitude * lever);
  const Matrix3 mixed = p.block<3, 3>(0, attitude) * swing;
  Matrix3 spread = p.topLeftCorner<3, 3>() + mixed + mixed.transpose() +
                   swing.transpose() * p.block<3, 3>(attitude, attitude) * swing;
  double angle_variance = p.block<3, 3>(attitude, attitude).trace();
  const Motion motion = motion_of(state, rate - state.gyro_bias, lever);
  // Optical errors that come with motion depend on the pose, so averaging does not remove them.
  visit_motion_position_terms(motion, SumTerms{mounting.noise.sd, spread});
  spread.diagonal() += belief.systematic_variance;
  spread.diagonal().array() += mounting.attitude_variance * options.tip.squaredNorm() * 2 / 3;
  angle_variance += 3 * mounting.attitude_variance +
                    3 * square(mounting.noise.sd[NoiseTerm::orientation_moving]) *
                        (mounting.rotation_known ? motion.movement() : 0);

  TrackPoint point;
  point.position = state.position + state.attitude * lever;
  point.orientation = state.attitude * mounting.imu_from_body;
  point.velocity = motion.velocity;
  point.position_sd = spread.diagonal().cwiseMax(0).cwiseSqrt();
  point.angle_sd = std::sqrt(std::max(angle_variance, 0.0));
  point.gyro_bias = state.gyro_bias;
  point.accel_bias = state.accel_bias;
  point.set_reason(options.judge(point));
  return point;
}

void Tracker::Streak::note(double time, bool rejected) {
  if (rejected) {
    if (rejections++ == 0) rejected_since = time;
    return;
  }
  if (time - agreed_until > longest_silence) agreed_since = time;
  agreed_until = time;
  rejections = 0;
}

bool Tracker::Streak::exhausted(double time) const {
  // A filter that has long been right outlasts a burst of swapped markers; a new one yields soon.
  const double patience = std::min(agreed_until - agreed_since, longest_patience);
  return rejections >= lasting_rejections && time - rejected_since >= patience;
}

Tracker::Tracker(const Mounting& mounting, const FilterOptions& options)
    : mounting_(&mounting),
      options_(&options),
      conditioner_(options, mounting.noise),
      monitor_(mounting, options) {}

void Tracker::advance(const ImuSample& reading, std::span<const TimedFix>& pending,
                      const TrackerLog& log) {
  log_ = log;
  const Vector3 resting_force =
      hypotheses_.count > 0 && options_->bias_cutoff_hz > 0
          ? hypotheses_.all[0].belief.state.attitude.conjugate() * -mounting_->gravity
          : reading.accel;
  const ImuSample sample = conditioner_.step(reading, resting_force);
  if (!last_) last_ = sample;
  const double first = last_->time;
  for (; !pending.empty() && pending.front().time <= sample.time + FixCursor::slack;
       pending = pending.subspan(1)) {
    const TimedFix& fix = pending.front();
    adrift_ = adrift_ || fix.retimed;
    if (fix.time <= first - FixCursor::slack || sample.time - first > longest_step ||
        !fix.position.allFinite())
      continue;
    move_to(interpolate(*last_, sample, std::clamp(fix.time, last_->time, sample.time)));
    use(fix);
  }
  move_to(sample);
  adrift_ = adrift_ || sample.time - first > longest_step;
  if (options_->holder) rest_in_holder();
}

void Tracker::move_to(const ImuSample& sample) {
  constexpr double noise_memory = 1;  // s
  const double dt = sample.time - last_->time;
  if (dt > 0 && hypotheses_.count > 0) {
    for (Hypothesis& hypothesis : active()) {
      const auto [from, to] = mounting_->compensate(*last_, sample, hypothesis.belief.state);
      // Large innovations do not tell which sensor is at fault, so both are trusted less.
      const double doubt =
          (hypothesis.position_level.factor() - 1) * square(mounting_->noise.sd[NoiseTerm::accel]);
      NoiseRates extra = conditioner_.extra_noise();
      extra.velocity += doubt;
      const Transition transition = predict(hypothesis.belief, from, to, *mounting_, extra);
      if (journal() != nullptr) journal()->emplace_back(transition);
      if (&hypothesis != hypotheses_.all.data() || dt > longest_step) continue;
      const double share = dt / (dt + noise_memory);
      imu_noise_.angle += share * (transition.noise.angle - imu_noise_.angle);
      imu_noise_.velocity += share * (transition.noise.velocity - doubt - imu_noise_.velocity);
    }
    monitor_.step(*last_, sample, hypotheses_.all[0].belief.state);
  }
  last_ = sample;
}

void Tracker::use(const TimedFix& fix) {
  if (std::exchange(adrift_, false) && hypotheses_.count > 0) start_over(fix);
  if (hypotheses_.count == 0) start(fix);
  if (skips_repeat(fix)) return;
  const std::size_t journal_size = log_.journal != nullptr ? log_.journal->size() : 0;
  Weighed weighed = correct_with(hypotheses_.all[0], fix);
  for (Hypothesis& other : active().subspan(1)) {
    const Weighed seen = correct_with(other, fix);
    if (seen.innovation.chi_squared < weighed.innovation.chi_squared) weighed = seen;
  }
  // Until the heading is known, large corrections are no sign of bad fixes.
  if (hypotheses_.count > 1) weighed.explained.setConstant(infinity);
  prune();
  Innovation& innovation = weighed.innovation;
  positions_.note(fix.time, innovation.rejected);
  if (fix.orientation) orientations_.note(fix.time, innovation.orientation_rejected);
  // With a wrong attitude, a filter of positions follows them under a raised noise, and never
  // rejects.
  constexpr double strained_level = 30;  // Times the variance.
  // s; a bad spell of the fixes strains a proven filter too, but ends.
  const double longest_strain = hypotheses_.all[0].proven ? 5 : 1.5;
  if (fix.orientation || weighed.noise_level < strained_level) strained_since_ = fix.time;
  const bool misled = !fix.orientation && monitor_.reliable_witness(fix.time) != nullptr &&
                      !monitor_.attitude_agrees(weighed.after, fix.time);
  const bool lost = misled || fix.time - strained_since_ > longest_strain;
  if (lost) last_restart_ = fix.time;  // So that nothing is kept.
  if (lost || positions_.exhausted(fix.time) || orientations_.exhausted(fix.time)) {
    restart(fix);
    innovation.restarted = true;
  }
  innovation.disputed = monitor_.note(fix, weighed, at_rest());
  // A smoother must not carry a disputed fix back to the poses before it.
  if (innovation.disputed && !innovation.rejected && log_.journal != nullptr)
    log_.journal->insert(log_.journal->begin() + journal_size, Restart{});
  record(innovation, fix.stamp);
}

bool Tracker::skips_repeat(const TimedFix& fix) {
  if (!monitor_.repeats(fix)) return false;
  const Belief& belief = hypotheses_.all[0].belief;
  const Motion motion =
      motion_of(belief.state, last_->gyro - belief.state.gyro_bias, mounting_->lever_arm);
  const Observation seen = observe_position(belief.state, *mounting_, fix, motion);
  const Matrix3 spread = weigh(belief.covariance, seen).spread;
  Innovation innovation{fix.time, seen.residual, spread.diagonal().cwiseSqrt(),
                        seen.residual.dot(spread.inverse() * seen.residual)};
  if (monitor_.admits_repeat(innovation, belief.state)) return false;
  innovation.rejected = innovation.disputed = true;
  if (monitor_.frozen()) record(innovation, fix.stamp);
  return true;
}

void Tracker::record(Innovation innovation, double stamp) {
  innovation.time = stamp;
  health_.note(innovation);
  if (log_.innovations != nullptr) log_.innovations->push_back(innovation);
}

Weighed Tracker::correct_with(Hypothesis& hypothesis, const Fix& fix) {
  Belief& belief = hypothesis.belief;
  const auto moving_spread = [&p = belief.covariance] {
    const double mixed = p.block<3, 3>(0, 3).trace();
    return (Matrix2() << p.block<3, 3>(0, 0).trace(), mixed, mixed, p.block<3, 3>(3, 3).trace())
        .finished();
  };
  Weighed weighed{{},
                  0,
                  hypothesis.position_level.factor(),
                  hypotheses_.count > 1
                      ? infinity
                      : belief.covariance.diagonal().segment<3>(error_at::attitude).sum(),
                  belief.state,
                  {},
                  moving_spread()};
  const Motion motion =
      motion_of(belief.state, last_->gyro - belief.state.gyro_bias, mounting_->lever_arm);
  const auto update = [&](const Observation& seen, const Streak& streak, NoiseLevel& level) {
    // A lasting offset must not creep in as the covariance grows: it would be taken for motion.
    return streak.rejections >= lasting_rejections
               ? gated_update(belief, seen, journal(), doubtful_chi_squared)
               : gated_update(belief, seen, journal(), outlier_chi_squared, &level);
  };
  Verdict turned;
  double angle = missing_value;
  if (fix.orientation) {
    const Observation seen =
        observe_orientation(belief.state, *mounting_, *fix.orientation, motion);
    turned = update(seen, orientations_, hypothesis.orientation_level);
    angle = seen.residual.norm();
  }
  const Observation seen = observe_position(belief.state, *mounting_, fix, motion);
  const Verdict verdict = update(seen, positions_, hypothesis.position_level);
  if (!verdict.rejected)
    belief.systematic_variance = systematic_variance(mounting_->noise, fix, motion);
  hypothesis.cost += turned.cost + verdict.cost;
  weighed.innovation = {fix.time, seen.residual,    verdict.sd,     verdict.chi_squared,
                        angle,    verdict.rejected, turned.rejected};
  weighed.angle_chi_squared = turned.chi_squared;
  weighed.after = belief.state;
  if (fix.orientation) hypothesis.turned.setZero();
  if (!fix.orientation && !hypothesis.proven)
    doubt_attitude(hypothesis,
                   log_rotation(belief.state.attitude * weighed.before.attitude.conjugate()),
                   fix.time);
  weighed.explained -= moving_spread();
  return weighed;
}

/// A filter that is linearised about a wrong attitude grows sure of it too soon. So while positions
/// are still turning it, it gets back the variance that each turn took away, and as much again.
void Tracker::doubt_attitude(Hypothesis& hypothesis, const Vector3& turn, double time) {
  constexpr double memory = 2;                // s
  constexpr double linear_turn = 2 * degree;  // Its second order is the accelerometer's noise.
  const double dt = std::max(time - std::exchange(hypothesis.turned_at, time), 0.0);
  hypothesis.turned = hypothesis.turned * (memory / (memory + dt)) + turn;
  auto variance = hypothesis.belief.covariance.block<3, 3>(error_at::attitude, error_at::attitude);
  const double share = std::min(hypothesis.turned.squaredNorm() / square(linear_turn), 1.0);
  variance += 2 * share * turn * turn.transpose();
  constexpr double settled = 0.4 * degree;  // Well within the usual tolerance.
  hypothesis.proven = std::max(hypothesis.turned.squaredNorm(), variance.trace()) < square(settled);
  if (hypothesis.proven) hypothesis.turned.setZero();
}

Belief Tracker::fresh_belief() const {
  Belief belief;
  if (mounting_->start) {
    belief.state.gyro_bias = mounting_->start->state.gyro_bias;
    belief.state.accel_bias = mounting_->start->state.accel_bias;
  }
  belief.reset(error_at::gyro_bias, fresh_gyro_bias_sd);
  belief.reset(error_at::accel_bias, fresh_accel_bias_sd);
  belief.covariance.diagonal().tail<3>() = mounting_->noise.correlated_sd.cwiseAbs2();
  return belief;
}

void Tracker::start(const TimedFix& fix) {
  constexpr double same_place = 1e-6;                 // m; the rounding of a table.
  constexpr double widest_attitude_sd = 20 * degree;  // What one of the eight headings can mend.
  Belief belief = fresh_belief();
  const std::optional<StartingState>& known = mounting_->start;
  if (!known || std::abs(fix.stamp - known->time) > same_time ||
      (fix.position - known->fix_position).norm() > same_place) {
    begin(belief, fix, false);
    return;
  }
  belief.state = known->state;
  belief.reset(error_at::gyro_bias, known->gyro_bias_sd);
  belief.reset(error_at::accel_bias, known->accel_bias_sd);
  const bool heading_known = known->attitude_covariance.trace() < square(widest_attitude_sd);
  begin(belief, fix, heading_known);
  if (!heading_known) return;
  belief.reset(error_at::position, fitted_state_sd);
  belief.reset(error_at::velocity, fitted_state_sd);
  belief.covariance.block<3, 3>(error_at::attitude, error_at::attitude) =
      known->attitude_covariance;
  hypotheses_.all[0].belief = belief;
  hypotheses_.all[0].proven = true;
}

/// Fixes on a wrong clock have spoilt the biases, but hardly the attitude.
void Tracker::start_over(const Fix& fix) {
  const bool keep = hypotheses_.count == 1 && has_attitude(hypotheses_.all[0].belief);
  Belief belief = fresh_belief();
  if (keep) belief.state.attitude = hypotheses_.all[0].belief.state.attitude;
  begin(belief, fix, keep);
  monitor_.start_over(fix.time);
  health_.excused = {health_.fixes, health_.rejected, health_.surprises};
}

void Tracker::restart(const Fix& fix) {
  constexpr double probation = 3;  // s; a second restart so soon shows that the first did not help.
  Belief belief = hypotheses_.all[0].belief;
  // The first suspect is a jump of the optical track; after that, nothing is trusted.
  const bool keep =
      fix.time - last_restart_ > probation && hypotheses_.count == 1 && has_attitude(belief);
  last_restart_ = fix.time;
  if (!keep) belief = fresh_belief();
  // A filter that has only been strained still knows its velocity.
  if (positions_.rejections == 0) belief.state.velocity = hypotheses_.all[0].belief.state.velocity;
  const NavigationState* witness = monitor_.reliable_witness(fix.time);
  if (witness != nullptr) {
    constexpr double known_gyro_bias_sd = 2e-3, known_accel_bias_sd = 0.05;  // rad/s, m/s²
    belief.state = *witness;
    belief.reset(error_at::gyro_bias, known_gyro_bias_sd);
    belief.reset(error_at::accel_bias, known_accel_bias_sd);
  }
  begin(belief, fix, keep || witness != nullptr);
  // Of a filter's attitude, and a few seconds' drift.
  constexpr double witness_attitude_sd = 1 * degree;
  if (witness != nullptr) hypotheses_.all[0].belief.reset(error_at::attitude, witness_attitude_sd);
  for (Hypothesis& hypothesis : active()) correct_with(hypothesis, fix);
}

void Tracker::begin(Belief belief, const Fix& fix, bool attitude_known) {
  if (log_.journal != nullptr) log_.journal->emplace_back(Restart{});
  positions_ = orientations_ = Streak{fix.time, fix.time};
  strained_since_ = fix.time;
  NavigationState& state = belief.state;
  const Vector3 up = -mounting_->gravity.normalized();
  const Vector3 force = last_->accel - state.accel_bias;
  belief.reset(error_at::position, fresh_position_sd);
  belief.reset(error_at::velocity, fresh_velocity_sd + state.velocity.norm());
  belief.reset(error_at::attitude, fresh_attitude_sd);
  hypotheses_.count = 1;
  if (fix.orientation) {
    state.attitude = *fix.orientation * mounting_->imu_from_body.conjugate();
  } else if (!attitude_known) {
    hypotheses_.count = heading_count;
    state.attitude = Quaternion::FromTwoVectors(force, up);
    // The accelerometer shows the vertical only as far as the tool is at rest.
    constexpr double tilt_per_rate = 0.2;   // s; a tool that turns also accelerates.
    constexpr double widest_tilt_sd = 0.6;  // rad; wider would not linearise.
    const double unrest =
        std::abs(force.norm() / mounting_->gravity.norm() - 1) + tilt_per_rate * last_->gyro.norm();
    const Matrix3 vertical = up * up.transpose();
    belief.covariance.block<3, 3>(error_at::attitude, error_at::attitude) =
        square(std::min(fresh_attitude_sd + unrest, widest_tilt_sd)) *
            (Matrix3::Identity() - vertical) +
        square(pi / heading_count) * vertical;
  }
  for (Hypothesis& hypothesis : active()) {
    state.position = fix.position - state.attitude * mounting_->lever_arm;
    hypothesis = {belief, 0};
    state.attitude = exp_quaternion(up * (2 * pi / heading_count)) * state.attitude;
  }
}

void Tracker::prune() {
  constexpr double hopeless_cost = 80;  // A likelihood ratio of e⁴⁰; long tails fake smaller ones.
  constexpr double same_attitude = 3 * degree;  // Headings so close end as one.
  if (hypotheses_.count == 1) return;
  for (std::size_t i = 1; i < hypotheses_.count; ++i) {
    if (hypotheses_.all[i].cost < hypotheses_.all[0].cost)
      std::swap(hypotheses_.all[i], hypotheses_.all[0]);
  }
  const Hypothesis& best = hypotheses_.all[0];
  const auto redundant = [&best](const Hypothesis& other) {
    return !(other.cost < best.cost + hopeless_cost) ||
           other.belief.state.attitude.angularDistance(best.belief.state.attitude) < same_attitude;
  };
  const auto others = active().subspan(1);
  hypotheses_.count =
      1 + (std::remove_if(others.begin(), others.end(), redundant) - others.begin());
}

void Tracker::rest_in_holder() {
  constexpr double interval = 0.1;  // s; the holder's error is constant, so it must count seldom.
  constexpr double resting_speed_sd = 1e-3;  // m/s; of a tool that rattles in its holder.
  const Holder& holder = *options_->holder;
  if (hypotheses_.count == 0) {
    const Fix pose{last_->time, holder.position, holder.orientation};
    begin(fresh_belief(), pose, false);
  } else if (!conditioner_.at_rest() || last_->time - last_holder_update_ < interval) {
    return;
  }
  last_holder_update_ = last_->time;
  for (Hypothesis& hypothesis : active()) {
    Belief& belief = hypothesis.belief;
    Observation seated = observe_point(belief.state, mounting_->lever_arm, holder.position);
    seated.noise.diagonal().setConstant(square(holder.position_sd));
    const bool elsewhere = gated_update(belief, seated, journal(), doubtful_chi_squared).rejected;
    if (elsewhere) continue;
    Observation still{-belief.state.velocity};
    still.jacobian.middleRows<3>(error_at::velocity).setIdentity();
    still.noise.diagonal().setConstant(square(resting_speed_sd));
    gated_update(belief, still, journal());
    if (!holder.orientation) continue;
    Observation aligned = observe_orientation(belief.state, *mounting_, *holder.orientation, {});
    aligned.noise = square(holder.orientation_sd) * Matrix3::Identity();
    gated_update(belief, aligned, journal());
  }
}

std::optional<Notice::Kind> Tracker::trouble() const {
  if (!monitor_.disputes()) return std::nullopt;
  return monitor_.frozen() ? Notice::Kind::frozen : Notice::Kind::contradicted;
}

TrackPoint Tracker::point() const {
  TrackPoint point;
  if (!last_) return point;
  const double time = last_->time;
  const std::optional<StartingState>& known = mounting_->start;
  constexpr double lead_time = 1;  // s; in which a hand stays within the deviation of 1 m below.
  if (hypotheses_.count == 0 && known && time <= known->time && time > known->time - lead_time) {
    // This may be the mounting's own recording, just before its first fix; but it may not.
    point = describe({known->state}, last_->gyro, *mounting_, *options_);
    point.position_sd.setOnes();
    point.angle_sd = pi;
    point.set_reason(Reason::no_fix);
  } else if (hypotheses_.count > 0) {
    point = describe(hypotheses_.all[0].belief, last_->gyro, *mounting_, *options_);
    for (std::size_t i = 1; i < hypotheses_.count; ++i) {
      const double apart = hypotheses_.all[i].belief.state.attitude.angularDistance(
          hypotheses_.all[0].belief.state.attitude);
      point.angle_sd = std::max(point.angle_sd, apart / std::numbers::sqrt3);
    }
    point.angle_sd = std::max(point.angle_sd, hypotheses_.all[0].turned.norm());
    const bool rejecting =
        std::max(positions_.rejections, orientations_.rejections) >= disputing_rejections;
    const Reason doubt = rejecting ? Reason::contradicted : monitor_.reason();
    point.set_reason(doubt != Reason::none ? doubt : options_->judge(point));
  }
  point.time = time;
  return point;
}

}  // namespace rigscope::fusion
