#include "rigscope/fusion/filter/tracker.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

// Thresholds of χ² with 3 degrees of freedom. They are far beyond a normal error's, since real
// errors have long tails and a filter that rejects good fixes only gets worse.
constexpr double doubtful_chi_squared = 40;  ///< From here a fix counts less,
constexpr double outlier_chi_squared = 200;  ///< from here not at all,
constexpr double gross_chi_squared = 1000;   ///< and from here it is not even a sign of noise.

// A fix is disputed from the second rejection in a row, and from the third the gate narrows.
constexpr int disputing_rejections = 2;
constexpr int lasting_rejections = 3;
constexpr double longest_patience = 1;   // s of rejections before a restart; the IMU bridges that.
constexpr double longest_silence = 1.5;  // s without an agreeing fix that end a spell of agreement.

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
  if (journal != nullptr) journal->push_back(update);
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
  return (rejected > stray_rejections && rejected > rejected_share * fixes) ||
         (surprises > stray_surprises && surprises > surprising_share * fixes);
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
  point.valid = point.position_sd.norm() <= options.position_tolerance &&
                point.angle_sd <= options.angle_tolerance;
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
    : mounting_(&mounting), options_(&options), conditioner_(options, mounting.noise) {}

void Tracker::advance(const ImuSample& raw, std::span<const Fix> fixes, const TrackerLog& log) {
  log_ = log;
  const ImuSample reading = mounting_->to_si(raw);
  const Vector3 resting_force =
      active_count_ > 0 ? hypotheses_[0].belief.state.attitude.conjugate() * -mounting_->gravity
                        : reading.accel;
  const ImuSample sample = conditioner_.step(reading, resting_force);
  if (!last_) last_ = sample;
  for (const Fix& fix : fixes) {
    const double time = mounting_->clock.imu_time(fix.time);
    move_to(interpolate(*last_, sample, std::clamp(time, last_->time, sample.time)));
    use(mounting_->to_si(fix));
  }
  move_to(sample);
  if (options_->holder) rest_in_holder();
}

void Tracker::move_to(const ImuSample& sample) {
  if (sample.time > last_->time) {
    for (Hypothesis& hypothesis : active()) {
      const auto [from, to] = mounting_->compensate(*last_, sample, hypothesis.belief.state);
      // Large innovations do not tell which sensor is at fault, so both are trusted less.
      NoiseRates extra = conditioner_.extra_noise();
      extra.velocity +=
          (hypothesis.position_level.factor() - 1) * square(mounting_->noise.sd[NoiseTerm::accel]);
      const Transition transition = predict(hypothesis.belief, from, to, *mounting_, extra);
      if (journal() != nullptr) journal()->push_back(transition);
    }
  }
  last_ = sample;
}

void Tracker::use(const Fix& fix) {
  if (active_count_ == 0) start(fix);
  Innovation innovation = correct_with(hypotheses_[0], fix);
  for (Hypothesis& other : active().subspan(1)) {
    const Innovation seen = correct_with(other, fix);
    if (innovation.rejected && !seen.rejected) innovation = seen;
  }
  prune();
  positions_.note(fix.time, innovation.rejected);
  if (fix.orientation) orientations_.note(fix.time, innovation.orientation_rejected);
  if (positions_.exhausted(fix.time) || orientations_.exhausted(fix.time)) {
    restart(fix);
    innovation.restarted = true;
  }
  health_.note(innovation);
  if (log_.innovations != nullptr) log_.innovations->push_back(innovation);
}

Innovation Tracker::correct_with(Hypothesis& hypothesis, const Fix& fix) {
  Belief& belief = hypothesis.belief;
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
  return {fix.time, seen.residual,    verdict.sd,     verdict.chi_squared,
          angle,    verdict.rejected, turned.rejected};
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

void Tracker::start(const Fix& fix) {
  constexpr double same_place = 1e-6;                 // m; the rounding of a table.
  constexpr double widest_attitude_sd = 20 * degree;  // What one of the eight headings can mend.
  Belief belief = fresh_belief();
  const std::optional<StartingState>& known = mounting_->start;
  if (!known || std::abs(fix.time - known->time) > same_time ||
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
  hypotheses_[0].belief = belief;
}

void Tracker::restart(const Fix& fix) {
  constexpr double probation = 3;  // s; a second restart so soon shows that the first did not help.
  constexpr double usable_attitude_variance = 0.1;  // rad²; 18°, which still linearises.
  Belief belief = hypotheses_[0].belief;
  // The first suspect is a jump of the optical track; after that, nothing is trusted.
  const bool keep =
      fix.time - last_restart_ > probation && active_count_ == 1 && belief.covariance.allFinite() &&
      belief.state.position.allFinite() &&
      belief.covariance.diagonal().segment<3>(error_at::attitude).sum() < usable_attitude_variance;
  last_restart_ = fix.time;
  if (!keep) belief = fresh_belief();
  begin(belief, fix, keep);
  for (Hypothesis& hypothesis : active()) correct_with(hypothesis, fix);
}

void Tracker::begin(Belief belief, const Fix& fix, bool attitude_known) {
  if (log_.journal != nullptr) log_.journal->emplace_back(Restart{});
  positions_ = orientations_ = Streak{fix.time, fix.time};
  NavigationState& state = belief.state;
  const Vector3 up = -mounting_->gravity.normalized();
  const Vector3 force = last_->accel - state.accel_bias;
  belief.reset(error_at::position, fresh_position_sd);
  belief.reset(error_at::velocity, fresh_velocity_sd + state.velocity.norm());
  belief.reset(error_at::attitude, fresh_attitude_sd);
  active_count_ = 1;
  if (fix.orientation) {
    state.attitude = *fix.orientation * mounting_->imu_from_body.conjugate();
  } else if (!attitude_known) {
    active_count_ = heading_count;
    state.attitude = Quaternion::FromTwoVectors(force, up);
    // The accelerometer shows the vertical only as far as the tool is at rest.
    constexpr double tilt_per_rate = 0.2;   // s; a tool that turns also accelerates.
    constexpr double widest_tilt_sd = 0.6;  // rad; wider would not linearise.
    const double unrest =
        std::abs(force.norm() / standard_gravity - 1) + tilt_per_rate * last_->gyro.norm();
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
  if (active_count_ == 1) return;
  for (std::size_t i = 1; i < active_count_; ++i) {
    if (hypotheses_[i].cost < hypotheses_[0].cost) std::swap(hypotheses_[i], hypotheses_[0]);
  }
  const Hypothesis& best = hypotheses_[0];
  const auto redundant = [&best](const Hypothesis& other) {
    return !(other.cost < best.cost + hopeless_cost) ||
           other.belief.state.attitude.angularDistance(best.belief.state.attitude) < same_attitude;
  };
  const auto others = active().subspan(1);
  active_count_ = 1 + (std::remove_if(others.begin(), others.end(), redundant) - others.begin());
}

void Tracker::rest_in_holder() {
  constexpr double interval = 0.1;  // s; the holder's error is constant, so it must count seldom.
  constexpr double resting_speed_sd = 1e-3;  // m/s; of a tool that rattles in its holder.
  const Holder& holder = *options_->holder;
  if (active_count_ == 0) {
    const Fix pose{mounting_->clock.optical_time(last_->time), holder.position, holder.orientation};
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

TrackPoint Tracker::point() const {
  TrackPoint point;
  if (!last_) return point;
  const double time = mounting_->clock.optical_time(last_->time);
  const std::optional<StartingState>& known = mounting_->start;
  constexpr double lead_time = 1;  // s; in which a hand stays within the deviation of 1 m below.
  if (active_count_ == 0 && known && time <= known->time && time > known->time - lead_time) {
    // This may be the mounting's own recording, just before its first fix; but it may not.
    point = describe({known->state}, last_->gyro, *mounting_, *options_);
    point.position_sd.setOnes();
    point.angle_sd = pi;
    point.valid = false;
  } else if (active_count_ > 0) {
    point = describe(hypotheses_[0].belief, last_->gyro, *mounting_, *options_);
    for (std::size_t i = 1; i < active_count_; ++i) {
      const double apart = hypotheses_[i].belief.state.attitude.angularDistance(
          hypotheses_[0].belief.state.attitude);
      point.angle_sd = std::max(point.angle_sd, apart / std::numbers::sqrt3);
    }
    point.valid = point.valid && point.angle_sd <= options_->angle_tolerance &&
                  std::max(positions_.rejections, orientations_.rejections) < disputing_rejections;
  }
  point.time = time;
  return point;
}

}  // namespace rigscope::fusion
