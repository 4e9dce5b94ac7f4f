#include "rigscope/fusion/monitor/clock_follower.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

constexpr std::size_t path_size = 4096;  // Half of it holds 4 s or more.
constexpr double check_interval = 0.15;  // s
constexpr double largest_delay = 0.25;   // s; a larger change is another clock.
constexpr double longest_latency = 0.7;  // s; of a fix on its way to us.
// s; less is a few mm at speed, and may be the sensors' own.
constexpr double least_shift = 1.2e-3;
constexpr double significant = 4;        // Standard deviations.
constexpr double vaguest = 0.012;        // s; a shift with a larger deviation is no measurement.
constexpr double first_drift_sd = 5e-5;  // Of a quartz clock on another day.

}  // namespace

ClockFollower::ClockFollower(const Mounting& mounting, Notices& notices)
    : mounting_(mounting),
      notices_(notices),
      biases_(mounting.start.value_or(StartingState{}).state),
      imu_clock_(mounting.clock),
      path_(path_size),
      covariance_(Vector2(least_shift, first_drift_sd).cwiseAbs2().asDiagonal()) {}

ImuSample ClockFollower::add_sample(const ImuSample& raw) {
  constexpr double longest_step = 0.1;  // s; the path cannot be followed across more.
  ImuSample sample = mounting_.to_si(raw);
  sample.time = imu_clock_.optical_time(raw.time);
  const double dt = last_ ? sample.time - last_->time : infinity;
  if (dt > longest_step) {
    path_.restart(sample.time);
  } else {
    const auto [from, to] = mounting_.compensate(*last_, sample, biases_);
    path_.append(from, to);
  }
  // A correction of the clock slows the rows' time for a moment, rather than turn it back.
  const double row = fix_clock_.optical_time(sample.time) - delay_;
  const bool stalls =
      last_ && row <= notices_.row_time && row > notices_.row_time - 2 * largest_delay;
  notices_.row_time = stalls ? notices_.row_time + dt / 10 : row;
  notices_.steady_time = sample.time;
  if (!last_) time_ = last_step_ = sample.time;
  last_ = sample;
  return sample;
}

TimedFix ClockFollower::place(const Fix& raw) {
  TimedFix fix{mounting_.to_si(raw), raw.time, std::exchange(retimed_, false)};
  fix.time = steady_time(raw.time);
  if (fix.retimed) retimed_at_ = fix.time;
  return fix;
}

std::optional<TimeShift> ClockFollower::measure(std::span<const TimedFix> fixes,
                                                const NoiseRates& imu_noise,
                                                std::optional<double> lag) const {
  // A short window is soon past a change; a cubic leaves something of a slow movement only in a
  // long one.
  constexpr double short_window = 0.55, long_window = 1.5;  // s
  const auto window = [&](double length, double shift) {
    constexpr double room = 0.03;  // s of the IMU's path beyond the window, to shift it into.
    return WindowMatch(fixes, length, last_->time - shift - room, fix_clock_, mounting_, path_,
                       imu_noise);
  };
  const double expected = candidate_ ? candidate_->seconds : 0;
  const auto vaguer = [](const std::optional<TimeShift>& shift, double sd) {
    return !shift || shift->variance > square(sd);
  };
  constexpr double sharp = 0.002;  // s
  const std::optional<TimeShift> quick = window(short_window, expected).refine(expected);
  if (!vaguer(quick, sharp)) return quick;
  const std::optional<TimeShift> slow = window(long_window, expected).refine(expected);
  if (!vaguer(slow, vaguest)) return slow;
  if (!vaguer(quick, vaguest)) return quick;
  // Rest fits any clock, so it is no sign that the fixes really are as late as they seem.
  if (slow && std::abs(lag.value_or(0)) < longest_latency) return std::nullopt;
  const double last = lag.value_or(0) + largest_delay;
  const double length = mounting_.rotation_known ? (short_window + long_window) / 2 : long_window;
  const std::optional<TimeShift> far =
      window(length, last).scan(lag ? *lag - longest_latency : -largest_delay, last);
  return vaguer(far, vaguest) ? std::nullopt : far;
}

void ClockFollower::check(std::span<const TimedFix> fixes, const NoiseRates& imu_noise,
                          std::optional<double> lag) {
  const double now = last_->time;
  if (now < last_check_ + check_interval || fixes.empty() || retimed_) return;
  last_check_ = now;
  live_ = lag.has_value();
  const std::optional<TimeShift> shift = measure(fixes, imu_noise, lag);
  if (shift) {
    // Without a new fix, the window is the last one again.
    if (shift->time != std::exchange(last_window_, shift->time)) weigh(*shift);
  } else {
    candidate_.reset();
  }
}

void ClockFollower::weigh(const TimeShift& shift) {
  // s; what errors of the sensors that come with motion look like.
  constexpr double sensor_sd = 4e-4;
  constexpr double overlap = 3;        // Successive windows share most of their fixes.
  constexpr double drift_walk = 2e-5;  // Per √s, as a cheap oscillator warms up.
  const double dt = std::max(shift.time + shift.seconds - time_, 0.0);
  Matrix2 carry;
  carry << 1, dt, 0, 1;
  error_ = carry * error_;
  covariance_ = carry * covariance_ * carry.transpose();
  covariance_(1, 1) += square(drift_walk) * dt;
  time_ += dt;

  const double variance = shift.variance + square(sensor_sd);
  const double surprise = shift.seconds - error_[0];
  const double sigmas = surprise / std::sqrt(variance + covariance_(0, 0));
  // Errors of the sensors mimic any shift that hardly moves the point.
  constexpr double least_move = 1.5e-3;  // m
  const double least = std::max(least_shift, least_move / shift.speed);
  // The clock of a file has been fitted or checked over the whole of it, so it is left alone for
  // longer.
  constexpr double fitted_wander = 3;
  const double least_wander = following_ || live_ ? least : fitted_wander * least;
  if (lost_ || (std::abs(surprise) > least && std::abs(sigmas) > significant)) {
    const bool again =
        candidate_ && std::abs(shift.seconds - candidate_->seconds) <
                          2 * std::sqrt(variance + candidate_->variance) +
                              largest_drift * std::abs(shift.time - candidate_->time);
    witnesses_ = again ? witnesses_ + 1 : 1;
    candidate_ = {shift.seconds, variance, shift.time, shift.speed};
    // Among the many shifts of a wide search, another body's motion may fit one for a moment.
    constexpr double near_shift = 0.05;  // s
    if (witnesses_ >= (std::abs(shift.seconds) < near_shift ? 2 : 3)) step(*candidate_);
    return;
  }
  candidate_.reset();
  agreed_since_ = std::min(agreed_since_, time_);
  if (std::abs(sigmas) > significant && std::abs(surprise) > least_shift &&
      shift.speed * std::abs(surprise) < least_move / 2)
    return;
  // Surprises that keep their sign show a new drift.
  constexpr double trend_share = 0.3, trend_time = 1;  // Of the newest; s in which they have grown.
  constexpr double trend_sd = 3e-3;                    // s; a vaguer window counts less.
  trend_ += trend_share * std::min(square(trend_sd) / variance, 1.0) * (surprise - trend_);
  if (std::abs(trend_) > least_wander && square(trend_ / 2) > variance && surprise * trend_ > 0) {
    covariance_.diagonal() += square(trend_) * Vector2(1, 1 / square(trend_time));
    if (!std::exchange(following_, true)) notices_.add(Notice::Kind::clock_drifted, shift.seconds);
    trend_ = 0;
  }
  const Vector2 gain = covariance_.col(0) / (covariance_(0, 0) + overlap * variance);
  error_ += gain * surprise;
  covariance_ -= (gain * covariance_.row(0)).eval();
  if (!following_ &&
      std::abs(error_[0]) > std::max(least_wander, significant * std::sqrt(covariance_(0, 0)))) {
    following_ = true;
    notices_.add(Notice::Kind::clock_drifted, error_[0]);
  }
  // A new delay is measured roughly at first; what follows soon still belongs to it.
  constexpr double refining_time = 3;  // s
  if (following_ && time_ < delay_changed_at_ + refining_time) delay_ -= error_[0];
  if (following_) apply();
}

void ClockFollower::step(const TimeShift& shift) {
  // A drift makes one step after another, and a change of the delay comes out of the blue.
  constexpr double settled_time = 1;  // s
  const bool delayed =
      !lost_ && time_ - agreed_since_ > settled_time && std::abs(shift.seconds) < largest_delay;
  constexpr double first_drift_step = 0.012;  // s; the most that a drift adds before it is noticed.
  const double since = delayed ? 1 : std::max(time_ - last_step_, check_interval);
  const bool drifted = !lost_ && (!delayed || std::abs(shift.seconds) < first_drift_step);
  const double drift_sd = drifted ? std::min(std::abs(shift.seconds) / since, largest_drift) : 0;
  error_[0] = shift.seconds;
  covariance_ =
      Vector2(shift.variance, covariance_(1, 1) + square(drift_sd) + square(first_drift_sd))
          .asDiagonal();
  apply();
  if (delayed) {
    delay_ -= shift.seconds;
    delay_changed_at_ = drifted ? -infinity : time_;
    notices_.add(Notice::Kind::delay_changed, -shift.seconds);
  } else {
    const double row = fix_clock_.optical_time(time_) - delay_;
    notices_.add(Notice::Kind::clock_found, imu_clock_.imu_time(time_) - row);
  }
  retimed_ = std::abs(shift.seconds) > least_shift;
  following_ = true;
  lost_ = false;
  candidate_.reset();
  last_step_ = time_;
  trend_ = 0;
  agreed_since_ = infinity;
}

void ClockFollower::apply() {
  const double stamp = fix_clock_.optical_time(time_ - error_[0]);
  fix_clock_ = {time_ - stamp,
                std::clamp(fix_clock_.drift + error_[1], -2 * largest_drift, 2 * largest_drift),
                stamp};
  error_.setZero();
  // A large drift is the IMU's, whose steps must be integrated over their true length.
  constexpr double harmless_drift = 5e-4;  // A thousandth of gravity.
  if (std::abs(fix_clock_.drift) <
      std::max(harmless_drift, significant * std::sqrt(covariance_(1, 1))))
    return;
  const double now = last_->time;
  const double now_stamp = fix_clock_.optical_time(now);
  imu_clock_ = {imu_clock_.imu_time(now) - now, (1 + imu_clock_.drift) * (1 + fix_clock_.drift) - 1,
                now};
  fix_clock_ = {now - now_stamp, 0, now_stamp};
  path_.restart(now);
}

void ClockFollower::lose() {
  lost_ = true;
  candidate_.reset();
  error_.setZero();
}

void ClockFollower::restart_imu_clock(double stamp, double steady) {
  imu_clock_ = {stamp - steady, imu_clock_.drift, steady};
  notices_.add(Notice::Kind::imu_clock_restarted);
  lose();
}

void ClockFollower::restart_fix_clock(double stamp, double steady) {
  fix_clock_ = {steady - stamp, fix_clock_.drift, stamp};
  notices_.add(Notice::Kind::clock_lost);
  delay_ = 0;
  retimed_ = true;
  lose();
}

void ClockFollower::finish(TrackPoint& point, bool at_rest, const FilterOptions& options) const {
  point.time = notices_.row_time;
  if (at_rest || !point.has_pose()) return;
  const double since = last_->time - time_;
  const double unknown =
      following_ ? std::sqrt(covariance_(0, 0) + square(since) * covariance_(1, 1)) : 0;
  const double seen = std::max(std::abs(error_[0] + trend_) - (live_ ? 0 : least_shift), 0.0);
  const double doubt = candidate_ ? std::abs(candidate_->seconds) : seen + unknown;
  constexpr double most_tolerances = 3;  // With the filter's own error, within five.
  const bool on_old_clock = retimed_ || last_->time < retimed_at_;
  if (lost_ || on_old_clock ||
      (point.valid && doubt * point.velocity.norm() > most_tolerances * options.position_tolerance))
    point.set_reason(Reason::clock);
}

}  // namespace rigscope::fusion
