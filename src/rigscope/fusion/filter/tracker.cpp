#include "rigscope/fusion/filter/tracker.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::fusion {
namespace {

// Thresholds of χ² with 3 degrees of freedom. They are far beyond a normal error's, since real
// errors have long tails and a filter that rejects good fixes only gets worse.
constexpr double doubtful_chi_squared = 40;  ///< From here a fix counts less,
constexpr double outlier_chi_squared = 200;  ///< from here not at all,
constexpr double gross_chi_squared = 1000;   ///< and from here it is not even a sign of noise.

void note(const TrackerLog& log, const JournalEntry& entry) {
  if (log.journal != nullptr) log.journal->push_back(entry);
}

struct Verdict {
  Vector3 sd;
  double chi_squared = 0;
  double cost = 0;
  bool rejected = false;
};

double chi_squared_of(const Vector3& residual, const Matrix3& spread) {
  return residual.dot(spread.inverse() * residual);
}

/// Updates the belief unless the observation's χ² reaches `limit`. A `level` follows the
/// innovations, and scales the observation's noise.
Verdict gated_update(Belief& belief, const Observation& observation, const TrackerLog& log,
                     double limit = outlier_chi_squared, NoiseLevel* level = nullptr) {
  Weighing weighing = weigh(belief.covariance, observation);
  const Matrix3 usual = weighing.spread;
  const auto chi_squared_now = [&] {
    if (level != nullptr) weighing.spread = usual + (level->factor() - 1) * observation.noise;
    return chi_squared_of(observation.residual, weighing.spread);
  };
  Verdict verdict{usual.diagonal().cwiseSqrt(), chi_squared_of(observation.residual, usual)};
  if (level != nullptr) level->note(chi_squared_now());
  const double chi_squared = chi_squared_now();
  verdict.rejected = !(chi_squared < limit);
  verdict.cost =
      std::fmin(verdict.chi_squared, outlier_chi_squared) + std::log(usual.determinant());
  if (verdict.rejected) return verdict;
  weighing.spread *= std::max(1.0, chi_squared / doubtful_chi_squared);
  const Update update = update_covariance(belief.covariance, observation, weighing);
  correct(belief.state, update.gain * update.residual);
  note(log, update);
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

/// The smallest rotation that turns the direction `from` into the direction `to`.
Quaternion turning(const Vector3& from, const Vector3& to) {
  const Vector3 axis = from.cross(to);
  const Vector3 unit = axis.norm() > 1e-9 ? axis.normalized() : to.unitOrthogonal();
  return exp_quaternion(unit * std::atan2(axis.norm(), from.dot(to)));
}

Matrix3 covariance_of(const ErrorColumns& jacobian, const ErrorMatrix& covariance,
                      const Adjoint* later) {
  const ErrorColumns cross = times_columns(covariance, jacobian);
  Matrix3 result = jacobian.transpose().lazyProduct(cross);
  if (later != nullptr) {
    const ErrorColumns informed = times_columns(later->matrix, cross);
    result -= cross.transpose().lazyProduct(informed);
  }
  return result;
}

}  // namespace

void FilterHealth::note(const Innovation& innovation) {
  ++fixes;
  if (innovation.rejected || innovation.orientation_rejected) ++rejected;
  if (innovation.restarted) ++restarts;
  if (!(innovation.chi_squared < doubtful_chi_squared)) ++surprises;
}

bool FilterHealth::diverged() const {
  return (rejected > 3 && rejected * 10 > fixes * 3) ||
         (surprises > 5 && surprises * 10 > fixes * 4);
}

// With normal errors the mean stays within 0.7 of 1 nearly always.
double NoiseLevel::factor() const { return std::max(1.0, mean_ - 0.7); }

void NoiseLevel::note(double chi_squared) {
  if (!(chi_squared < gross_chi_squared)) return;
  mean_ += 0.25 * (factor() * std::min(chi_squared, 100.0) / 3 - mean_);
  mean_ = std::min(mean_, 100.0);
}

TrackPoint describe(const Belief& belief, const Vector3& rate, const Mounting& mounting,
                    const FilterOptions& options, const Adjoint* later) {
  using error_at::attitude;
  const ErrorMatrix& p = belief.covariance;
  NavigationState state = belief.state;
  const Vector3 lever = mounting.lever_arm + mounting.imu_from_body * options.tip;
  const Matrix3 swing = skew(state.attitude * lever);
  Matrix3 spread;
  double angle_variance = 0;
  if (later != nullptr) {
    correct(state, p.lazyProduct(later->vector));
    ErrorColumns jacobian = ErrorColumns::Zero();
    jacobian.middleRows<3>(attitude).setIdentity();
    angle_variance = covariance_of(jacobian, p, later).trace();
    jacobian.topRows<3>().setIdentity();
    jacobian.middleRows<3>(attitude) = swing;
    spread = covariance_of(jacobian, p, later);
  } else {
    const Matrix3 mixed = p.block<3, 3>(0, attitude) * swing;
    spread = p.topLeftCorner<3, 3>() + mixed + mixed.transpose() +
             swing.transpose() * p.block<3, 3>(attitude, attitude) * swing;
    angle_variance = p.block<3, 3>(attitude, attitude).trace();
  }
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
  if (time - agreed_until > 1.5) agreed_since = time;
  agreed_until = time;
  rejections = 0;
}

bool Tracker::Streak::exhausted(double time) const {
  // A filter that has long been right outlasts a burst of swapped markers; a new one yields soon.
  const double patience = std::min(agreed_until - agreed_since, 1.0);
  return rejections >= 3 && time - rejected_since >= patience;
}

Tracker::Tracker(const Mounting& mounting, const FilterOptions& options)
    : mounting_(&mounting), options_(&options), conditioner_(options, mounting.noise) {}

void Tracker::advance(const ImuSample& raw, std::span<const Fix> fixes, const TrackerLog& log) {
  const ImuSample reading = mounting_->to_si(raw);
  const Vector3 resting_force =
      active_count_ > 0 ? hypotheses_[0].belief.state.attitude.conjugate() * -mounting_->gravity
                        : reading.accel;
  const ImuSample sample = conditioner_.step(reading, resting_force);
  if (!last_) last_ = sample;
  for (const Fix& fix : fixes) {
    const double time = mounting_->clock.imu_time(fix.time);
    move_to(interpolate(*last_, sample, std::clamp(time, last_->time, sample.time)), log);
    use(mounting_->to_si(fix), log);
  }
  move_to(sample, log);
  if (options_->holder) rest_in_holder(log);
}

void Tracker::move_to(const ImuSample& sample, const TrackerLog& log) {
  if (sample.time > last_->time) {
    for (Hypothesis& hypothesis : active()) {
      const auto [from, to] = mounting_->compensate(*last_, sample, hypothesis.belief.state);
      // Large innovations do not tell which sensor is at fault, so both are trusted less.
      NoiseRates extra = conditioner_.extra_noise();
      extra.velocity +=
          (hypothesis.position_level.factor() - 1) * square(mounting_->noise.sd[NoiseTerm::accel]);
      const Transition transition = predict(hypothesis.belief, from, to, *mounting_, extra);
      if (log.journal != nullptr && active_count_ == 1) note(log, transition);
    }
  }
  last_ = sample;
}

void Tracker::use(const Fix& fix, const TrackerLog& log) {
  if (active_count_ == 0) start(fix, log);
  Innovation innovation =
      correct_with(hypotheses_[0], fix, active_count_ == 1 ? log : TrackerLog{});
  for (Hypothesis& other : active().subspan(1)) {
    const Innovation seen = correct_with(other, fix, {});
    if (innovation.rejected && !seen.rejected) innovation = seen;
  }
  prune();
  positions_.note(fix.time, innovation.rejected);
  if (fix.orientation) orientations_.note(fix.time, innovation.orientation_rejected);
  if (positions_.exhausted(fix.time) || orientations_.exhausted(fix.time)) {
    restart(fix, log);
    innovation.restarted = true;
  }
  health_.note(innovation);
  if (log.innovations != nullptr) log.innovations->push_back(innovation);
}

Innovation Tracker::correct_with(Hypothesis& hypothesis, const Fix& fix, const TrackerLog& log) {
  Belief& belief = hypothesis.belief;
  const Motion motion =
      motion_of(belief.state, last_->gyro - belief.state.gyro_bias, mounting_->lever_arm);
  const auto update = [&](const Observation& seen, const Streak& streak, NoiseLevel& level) {
    // A lasting offset must not creep in as the covariance grows: it would be taken for motion.
    return streak.rejections >= 3 ? gated_update(belief, seen, log, doubtful_chi_squared)
                                  : gated_update(belief, seen, log, outlier_chi_squared, &level);
  };
  Innovation innovation{fix.time};
  if (fix.orientation) {
    const Observation seen =
        observe_orientation(belief.state, *mounting_, *fix.orientation, motion);
    const Verdict verdict = update(seen, orientations_, hypothesis.orientation_level);
    innovation.angle = seen.residual.norm();
    innovation.orientation_rejected = verdict.rejected;
    hypothesis.cost += verdict.cost;
  }
  const Observation seen = observe_position(belief.state, *mounting_, fix, motion);
  const Verdict verdict = update(seen, positions_, hypothesis.position_level);
  if (!verdict.rejected)
    belief.systematic_variance = systematic_variance(mounting_->noise, fix, motion);
  innovation.position = seen.residual;
  innovation.position_sd = verdict.sd;
  innovation.chi_squared = verdict.chi_squared;
  innovation.rejected = verdict.rejected;
  hypothesis.cost += verdict.cost;
  return innovation;
}

Belief Tracker::fresh_belief() const {
  Belief belief;
  if (mounting_->start) {
    belief.state.gyro_bias = mounting_->start->state.gyro_bias;
    belief.state.accel_bias = mounting_->start->state.accel_bias;
  }
  // How far the biases of consumer sensors move from one switching on to the next.
  belief.reset(error_at::gyro_bias, 0.02);
  belief.reset(error_at::accel_bias, 0.15);
  belief.covariance.diagonal().tail<3>() = mounting_->noise.correlated_sd.cwiseAbs2();
  return belief;
}

void Tracker::start(const Fix& fix, const TrackerLog& log) {
  Belief belief = fresh_belief();
  const std::optional<StartingState>& known = mounting_->start;
  if (!known || std::abs(fix.time - known->time) > 1e-5 ||
      (fix.position - known->fix_position).norm() > 1e-6) {
    begin(belief, fix, false, log);
    return;
  }
  belief.state = known->state;
  belief.reset(error_at::gyro_bias, known->gyro_bias_sd);
  belief.reset(error_at::accel_bias, known->accel_bias_sd);
  const bool heading_known = known->attitude_covariance.trace() < square(20 * degree);
  begin(belief, fix, heading_known, log);
  if (!heading_known) return;
  belief.reset(error_at::position, 0.01);
  belief.reset(error_at::velocity, 0.01);
  belief.covariance.block<3, 3>(error_at::attitude, error_at::attitude) =
      known->attitude_covariance;
  hypotheses_[0].belief = belief;
}

void Tracker::restart(const Fix& fix, const TrackerLog& log) {
  Belief belief = hypotheses_[0].belief;
  // The first suspect is a jump of the optical track; after that, nothing is trusted.
  const bool keep = fix.time - last_restart_ > 3 && active_count_ == 1 &&
                    belief.covariance.allFinite() && belief.state.position.allFinite() &&
                    belief.covariance.diagonal().segment<3>(error_at::attitude).sum() < 0.1;
  last_restart_ = fix.time;
  if (!keep) belief = fresh_belief();
  begin(belief, fix, keep, log);
  for (Hypothesis& hypothesis : active()) correct_with(hypothesis, fix, {});
}

void Tracker::begin(Belief belief, const Fix& fix, bool attitude_known, const TrackerLog& log) {
  note(log, Restart{});
  positions_ = orientations_ = Streak{fix.time, fix.time};
  NavigationState& state = belief.state;
  const Vector3 up = -mounting_->gravity.normalized();
  const Vector3 force = last_->accel - state.accel_bias;
  belief.reset(error_at::position, 0.1);
  belief.reset(error_at::velocity, 2 + state.velocity.norm());
  belief.reset(error_at::attitude, 0.1);
  active_count_ = 1;
  if (fix.orientation) {
    state.attitude = *fix.orientation * mounting_->imu_from_body.conjugate();
  } else if (!attitude_known) {
    active_count_ = heading_count;
    state.attitude = turning(force.normalized(), up);
    // The accelerometer shows the vertical only as far as the tool is at rest.
    const double unrest = std::abs(force.norm() / standard_gravity - 1) + 0.2 * last_->gyro.norm();
    const Matrix3 vertical = up * up.transpose();
    belief.covariance.block<3, 3>(error_at::attitude, error_at::attitude) =
        square(std::min(0.1 + unrest, 0.6)) * (Matrix3::Identity() - vertical) +
        square(pi / heading_count) * vertical;
  }
  for (Hypothesis& hypothesis : active()) {
    state.position = fix.position - state.attitude * mounting_->lever_arm;
    hypothesis = {belief, 0};
    state.attitude = exp_quaternion(up * (2 * pi / heading_count)) * state.attitude;
  }
}

void Tracker::prune() {
  if (active_count_ == 1) return;
  for (std::size_t i = 1; i < active_count_; ++i) {
    if (hypotheses_[i].cost < hypotheses_[0].cost) std::swap(hypotheses_[i], hypotheses_[0]);
  }
  const Hypothesis& best = hypotheses_[0];
  const auto redundant = [&best](const Hypothesis& other) {
    return !(other.cost < best.cost + 80) ||
           other.belief.state.attitude.angularDistance(best.belief.state.attitude) < 3 * degree;
  };
  const auto others = active().subspan(1);
  active_count_ = 1 + (std::remove_if(others.begin(), others.end(), redundant) - others.begin());
}

void Tracker::rest_in_holder(const TrackerLog& log) {
  const Holder& holder = *options_->holder;
  if (active_count_ == 0) {
    const Fix pose{mounting_->clock.optical_time(last_->time), holder.position, holder.orientation};
    begin(fresh_belief(), pose, false, log);
  } else if (!conditioner_.at_rest() || last_->time - last_holder_update_ < 0.1) {
    return;
  }
  last_holder_update_ = last_->time;
  const TrackerLog journal = active_count_ == 1 ? log : TrackerLog{};
  for (Hypothesis& hypothesis : active()) {
    Belief& belief = hypothesis.belief;
    Observation seated = observe_point(belief.state, mounting_->lever_arm, holder.position);
    seated.noise.diagonal().setConstant(square(holder.position_sd));
    const bool elsewhere = gated_update(belief, seated, journal, doubtful_chi_squared).rejected;
    if (elsewhere) continue;
    Observation still{-belief.state.velocity};
    still.jacobian.middleRows<3>(error_at::velocity).setIdentity();
    still.noise.diagonal().setConstant(square(1e-3));
    gated_update(belief, still, journal);
    if (!holder.orientation) continue;
    Observation aligned = observe_orientation(belief.state, *mounting_, *holder.orientation, {});
    aligned.noise = square(holder.orientation_sd) * Matrix3::Identity();
    gated_update(belief, aligned, journal);
  }
}

bool Tracker::disputed() const {
  return positions_.rejections >= 2 || orientations_.rejections >= 2;
}

const Belief* Tracker::settled_belief() const {
  return active_count_ == 1 ? &hypotheses_[0].belief : nullptr;
}

TrackPoint Tracker::point() const {
  TrackPoint point;
  if (!last_) return point;
  const double time = mounting_->clock.optical_time(last_->time);
  const std::optional<StartingState>& known = mounting_->start;
  if (active_count_ == 0 && known && time <= known->time && time > known->time - 1) {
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
    point.valid = point.valid && point.angle_sd <= options_->angle_tolerance && !disputed();
  }
  point.time = time;
  return point;
}

}  // namespace rigscope::fusion
