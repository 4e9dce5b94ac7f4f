#pragma once

#include "rigscope/fusion/monitor/notices.hpp"
#include "rigscope/fusion/monitor/window_match.hpp"

namespace rigscope::fusion {

/// Puts samples and fixes on one steady clock, and keeps them together while the filter runs.
/// The steady clock starts as the mounting's optical clock, and never jumps back.
class ClockFollower {
 public:
  /// Both must outlive the follower. It allocates only here.
  ClockFollower(const Mounting& mounting, Notices& notices);

  /// Returns the sample in SI and on the steady clock.
  ImuSample add_sample(const ImuSample& raw);
  [[nodiscard]] double steady_time(double fix_stamp) const {
    return fix_clock_.imu_time(fix_stamp);
  }
  /// Whether the next fix is the first on a new clock.
  [[nodiscard]] bool retimed() const { return retimed_; }
  [[nodiscard]] TimedFix place(const Fix& raw);

  /// Call after each sample, with the placed fixes in order of time. Live, `lag` is by how much the
  /// last of them seemed late on arrival: the true shift is never far from that, however large.
  void check(std::span<const TimedFix> fixes, const NoiseRates& imu_noise,
             std::optional<double> lag = {});

  /// A clock has jumped: this stamp is now about this steady time, until the motion tells better.
  void restart_imu_clock(double stamp, double steady);
  void restart_fix_clock(double stamp, double steady);

  /// Puts a point of the last sample on the optical clock. It is not valid if it moves too fast for
  /// what is known of the clocks.
  void finish(TrackPoint& point, bool at_rest, const FilterOptions& options) const;

 private:
  [[nodiscard]] std::optional<TimeShift> measure(std::span<const TimedFix> fixes,
                                                 const NoiseRates& imu_noise,
                                                 std::optional<double> lag) const;
  void weigh(const TimeShift& shift);
  void step(const TimeShift& shift);
  void apply();
  void lose();

  const Mounting& mounting_;
  Notices& notices_;
  NavigationState biases_;
  ClockRelation imu_clock_;  ///< Its optical time is the steady time.
  ClockRelation fix_clock_;  ///< Its IMU time is the steady time.
  /// By how much the fixes have come to be stamped later than they were taken. Rows leave it out.
  double delay_ = 0;
  InertialPath path_;
  std::optional<ImuSample> last_;

  // A Kalman filter of the shift at `time_`, and of its rate, that remain to be applied.
  Vector2 error_ = Vector2::Zero();
  Matrix2 covariance_;
  double time_ = missing_value;

  std::optional<TimeShift> candidate_;  ///< A shift that the Kalman filter did not expect.
  int witnesses_ = 0;                   ///< The windows in a row that gave it.
  double last_check_ = -infinity;
  double last_window_ = missing_value;
  double last_step_ = missing_value;
  double delay_changed_at_ = -infinity;
  double trend_ = 0;  ///< The mean of the last few surprises.
  double retimed_at_ = -infinity;
  double agreed_since_ = infinity;
  bool following_ = false;  ///< Until then the mounting's clock is left exactly as it is.
  bool live_ = false;
  bool lost_ = false;
  bool retimed_ = false;
};

}  // namespace rigscope::fusion
