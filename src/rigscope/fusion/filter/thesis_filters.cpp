#include "rigscope/fusion/filter/thesis_filters.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/fusion/filter/conditioning.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope {
namespace {

using namespace fusion;

using Matrix9 = Eigen::Matrix<double, 9, 9>;

constexpr double acceleration_memory = 0.3;  // s; a part of one hand movement.
constexpr double shortest_step = 1e-3;  // s; a fix may split off a step too short to difference.
constexpr double first_position_variance = 1e-4;    // m²; wide, since the first fix follows.
constexpr double first_attitude_sd = 0.3 * degree;  // About as good as a fitted attitude is.

/// The latest fix, and what differences of fixes give (eq. 4.24).
struct Vision {
  Fix fix;
  double variance = 0;  ///< Of one coordinate.
  double interval = 0;  ///< Since the fix before; 0 for the first.
  Vector3 velocity = Vector3::Zero();
  std::optional<Vector3> acceleration;
};

/// `first_` and `second_` are position and velocity, or for the incremental filter their changes
/// per second: dividing the thesis's changes per sample by the step allows uneven steps.
class ThesisFilter {
 public:
  ThesisFilter(FilterKind kind, const Mounting& mounting, const FilterOptions& options)
      : kind_(kind), mounting_(mounting), options_(options) {}

  void advance(const ImuSample& raw, std::span<const Fix> fixes, std::vector<Innovation>& log) {
    ImuSample sample = mounting_.to_si(raw);
    sample.time = mounting_.clock.optical_time(raw.time);
    sample.gyro -= biases_.gyro_bias;
    sample.accel -= biases_.accel_bias;
    sample = conditioner_.step(sample,
                               vision_ ? attitude_.conjugate() * -mounting_.gravity : sample.accel);
    if (!last_) last_ = sample;
    if (sample.time > last_->time) {
      angular_acceleration_ = (sample.gyro - last_->gyro) / (sample.time - last_->time);
    }
    for (const Fix& fix : fixes) {
      const double time = std::clamp(fix.time, last_->time, sample.time);
      move_to(interpolate(*last_, sample, time));
      if (const Fix in_si = mounting_.to_si(fix); in_si.position.allFinite())
        log.push_back(receive(in_si));
    }
    move_to(sample);
    if (vision_ && kind_ == FilterKind::continuous && fixes.empty()) correct();
  }

  [[nodiscard]] TrackPoint point() const {
    TrackPoint point{now()};
    if (!vision_) return point;
    const Vector3 arm = attitude_ * (mounting_.imu_from_body * options_.tip);
    point.position = position() + arm;
    point.orientation = attitude_ * mounting_.imu_from_body;
    point.velocity = (incremental() ? first_ : second_) + (attitude_ * last_->gyro).cross(arm);
    point.angle_sd = std::sqrt(covariance_.diagonal().tail<3>().sum());
    point.position_sd =
        (position_variance().array() + square(point.angle_sd) * arm.squaredNorm() * 2 / 9).sqrt();
    point.gyro_bias = biases_.gyro_bias;
    point.accel_bias = biases_.accel_bias;
    point.set_reason(options_.judge(point));
    return point;
  }

 private:
  [[nodiscard]] bool incremental() const { return kind_ == FilterKind::incremental; }
  [[nodiscard]] double now() const { return last_->time; }
  [[nodiscard]] Vector3 position() const { return incremental() ? summed_position_ : first_; }
  [[nodiscard]] Vector3 position_variance() const {
    if (!incremental()) return covariance_.diagonal().head<3>();
    return covariance_.diagonal().head<3>().array() * square(now() - vision_->fix.time) +
           vision_->variance;
  }

  /// Eq. 2.50 and 4.12, or 4.14 and 4.15.
  void move_to(const ImuSample& sample) {
    const ImuSample from = *last_;
    last_ = sample;
    const double dt = sample.time - from.time;
    if (!vision_ || dt <= 0) return;
    const Vector3 before = attitude_ * force_at(mounting_.lever_arm, from, angular_acceleration_);
    attitude_ = (attitude_ * exp_quaternion(integrate_step(from, sample).rotation)).normalized();
    const Vector3 force =
        (before + attitude_ * force_at(mounting_.lever_arm, sample, angular_acceleration_)) / 2;
    // Gravity cancels in the change of the specific force.
    const Vector3 driven =
        incremental() ? Vector3(force - force_.value_or(force)) : Vector3(force * dt);
    force_ = force;
    acceleration_ = force + mounting_.gravity;
    recent_acceleration_ +=
        dt / (dt + acceleration_memory) * (acceleration_.squaredNorm() / 3 - recent_acceleration_);
    if (incremental()) {
      second_ += driven;
      summed_position_ += (first_ + second_ * dt / 2) * dt;
      first_ += second_ * dt;
    } else {
      first_ += (second_ + acceleration_ * dt / 2) * dt;
      second_ += acceleration_ * dt;
    }
    spread_covariance(dt, driven);
  }

  void spread_covariance(double dt, const Vector3& driven) {
    Matrix9 transition = Matrix9::Identity();
    transition.block<3, 3>(0, 3).diagonal().setConstant(dt);
    transition.block<3, 3>(3, 6) = -skew(driven);
    const Matrix9 half = transition.lazyProduct(covariance_);
    covariance_ = half.lazyProduct(transition.transpose());
    NoiseRates rates =
        imu_noise_rates(mounting_.noise.sd, last_->gyro.squaredNorm(), acceleration_.squaredNorm());
    // Without bias states, what the biases wander in a minute can only count as noise.
    constexpr double minute = 60;
    rates.angle += conditioner_.extra_noise().angle +
                   square(mounting_.noise.sd[NoiseTerm::gyro_walk]) * minute;
    rates.velocity += conditioner_.extra_noise().velocity +
                      square(mounting_.noise.sd[NoiseTerm::accel_walk]) * minute;
    covariance_.diagonal().tail<3>().array() += rates.angle * dt;
    // The thesis takes differenced noise as white, with twice the variance of one sample's.
    covariance_.diagonal().segment<3>(3).array() +=
        incremental() ? 2 * rates.velocity / std::max(dt, shortest_step) : rates.velocity * dt;
  }

  Innovation receive(const Fix& fix) {
    Matrix3 noise = mounting_.noise.correlated_sd.cwiseAbs2().asDiagonal();
    visit_position_terms(fix, {vision_ ? vision_->velocity : Vector3::Zero(), last_->gyro},
                         SumTerms{mounting_.noise.sd, noise});
    Vision vision{fix, noise.trace() / 3};
    if (!vision_) {
      vision_ = vision;
      start(fix);
    }
    Innovation innovation{fix.time, fix.position - position(),
                          (position_variance().array() + vision.variance).sqrt()};
    innovation.chi_squared =
        innovation.position.cwiseQuotient(innovation.position_sd).squaredNorm();
    vision.interval = fix.time - vision_->fix.time;
    if (vision.interval > 0) {
      vision.velocity = (fix.position - vision_->fix.position) / vision.interval;
      if (vision_->interval > 0) {
        vision.acceleration =
            (vision.velocity - vision_->velocity) * 2 / (vision.interval + vision_->interval);
      }
    }
    vision_ = vision;
    correct();
    return innovation;
  }

  void start(const Fix& fix) {
    const std::optional<StartingState>& known = mounting_.start;
    const bool same_recording = known && std::abs(fix.time - known->time) < same_time;
    const std::optional<Quaternion> body =
        fix.orientation || !options_.holder ? fix.orientation : options_.holder->orientation;
    if (!same_recording && !body) {
      throw InputError(
          "the thesis's filters need the starting attitude, and the mounting is from another "
          "recording: give --holder with an orientation, or leave out --mounting");
    }
    attitude_ =
        same_recording ? known->state.attitude : *body * mounting_.imu_from_body.conjugate();
    summed_position_ = fix.position;
    if (!incremental()) first_ = fix.position;
    covariance_.diagonal().setOnes();
    if (!incremental()) covariance_.diagonal().head<3>().setConstant(first_position_variance);
    covariance_.diagonal().tail<3>().setConstant(square(first_attitude_sd));
  }

  /// Eq. 4.4 or 4.25. A difference of fixes describes the middle of its interval, and a held fix
  /// the past: the motion since then counts as their noise.
  void correct() {
    const Vision& vision = *vision_;
    const double age = now() - vision.fix.time;
    if (incremental()) {
      summed_position_ = vision.fix.position;
    } else {
      measure(0, vision.fix.position,
              vision.variance + square(age) * vision.velocity.squaredNorm() / 3);
    }
    if (vision.interval <= 0) return;
    const double velocity_variance = 2 * vision.variance / square(vision.interval) +
                                     recent_acceleration_ * square(age + vision.interval / 2);
    measure(incremental() ? 0 : 3, vision.velocity, velocity_variance);
    if (incremental() && vision.acceleration) {
      measure(3, *vision.acceleration, 2 * velocity_variance / square(vision.interval));
    }
  }

  void measure(int index, const Vector3& value, double variance) {
    const Eigen::Matrix<double, 9, 3> cross = covariance_.middleCols<3>(index);
    const Matrix3 spread = cross.middleRows<3>(index) + variance * Matrix3::Identity();
    const Eigen::Matrix<double, 9, 3> gain = cross.lazyProduct(Matrix3(spread.inverse()));
    const Eigen::Matrix<double, 9, 1> error = gain * (value - (index == 0 ? first_ : second_));
    first_ += error.head<3>();
    second_ += error.segment<3>(3);
    attitude_ = exp_quaternion(error.tail<3>()) * attitude_;
    if (force_) force_ = exp_quaternion(error.tail<3>()) * *force_;
    const Matrix9 shrunk = covariance_ - gain.lazyProduct(cross.transpose());
    covariance_ = (shrunk + shrunk.transpose()) / 2;
  }

  FilterKind kind_;
  const Mounting& mounting_;
  const FilterOptions& options_;
  Conditioner conditioner_{options_, mounting_.noise};
  /// The thesis calibrates its biases beforehand.
  NavigationState biases_ = mounting_.start.value_or(StartingState{}).state;
  std::optional<ImuSample> last_;
  std::optional<Vision> vision_;
  Vector3 first_ = Vector3::Zero();
  Vector3 second_ = Vector3::Zero();
  Quaternion attitude_ = Quaternion::Identity();
  Matrix9 covariance_ = Matrix9::Zero();
  Vector3 summed_position_ = Vector3::Zero();  ///< The latest fix plus the changes since.
  Vector3 angular_acceleration_ = Vector3::Zero();
  Vector3 acceleration_ = Vector3::Zero();
  std::optional<Vector3> force_;    ///< In the world, over the last step.
  double recent_acceleration_ = 0;  ///< Mean square per axis.
};

}  // namespace

std::string_view filter_name(FilterKind kind) {
  constexpr std::array names{"default", "continuous", "switch", "incremental"};
  return names[static_cast<std::size_t>(kind)];
}

FilterRun run_thesis_filter(FilterKind kind, const std::vector<ImuSample>& samples,
                            const std::vector<Fix>& fixes, const Mounting& mounting,
                            const FilterOptions& options) {
  FilterRun run;
  ThesisFilter filter(kind, mounting, options);
  FixCursor cursor(fixes, mounting.clock, samples.empty() ? 0 : samples.front().time);
  run.points.reserve(samples.size());
  for (const ImuSample& sample : samples) {
    filter.advance(sample, cursor.take_until(sample.time), run.innovations);
    run.points.push_back(filter.point());
  }
  return run;
}

}  // namespace rigscope
