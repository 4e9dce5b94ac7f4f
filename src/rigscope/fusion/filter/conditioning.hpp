#pragma once

#include "rigscope/fusion/noise_terms.hpp"
#include "rigscope/fusion/trajectory.hpp"
#include "rigscope/inertial/strapdown.hpp"

namespace rigscope::fusion {

/// The variance that velocity would gain per second if all of the accelerometer's roughness at the
/// middle sample were white noise. Vibration and taps are, as far as they are too fast for the
/// rate.
[[nodiscard]] inline double shaking(const ImuSample& a, const ImuSample& b, const ImuSample& c) {
  // Three axes, each with the variance 1 + ¼ + ¼, over a step of half the time.
  return (b.accel - interpolate(a, c, b.time).accel).squaredNorm() * (c.time - a.time) / 9;
}

/// What is done to the IMU's samples before a filter sees them, and how much error that leaves.
class Conditioner {
 public:
  Conditioner(const FilterOptions& options, const FusionNoise& noise);

  /// Applies the Butterworth filters that were asked for. `resting_force` is what the
  /// accelerometer would read at rest, which the high-pass filter must let through.
  ImuSample step(const ImuSample& sample, const Vector3& resting_force);

  /// For the last step: real motion that the filters removed, or that shaking or lost samples hide.
  [[nodiscard]] const NoiseRates& extra_noise() const { return extra_noise_; }
  /// The readings have been steady and the rate small for a while.
  [[nodiscard]] bool at_rest() const { return steady_for_ > shortest_rest; }

 private:
  static constexpr double shortest_rest = 0.3;  ///< s; longer than a hand pauses in turning back.
  void watch_for_rest(const ImuSample& sample, double dt);
  void allow_for_gap(double dt);
  void allow_for_shaking(const ImuSample& sample);

  double steady_rate_;  ///< The most that the running means differ by at rest.
  double steady_force_;
  const FilterOptions* options_;
  Butterworth gyro_low_{options_->tremor_cutoff_hz}, accel_low_ = gyro_low_;
  Butterworth gyro_high_{options_->bias_cutoff_hz}, accel_high_ = gyro_high_;
  NoiseRates removed_;  ///< Running mean squares per axis of what the filters took out.
  NoiseRates extra_noise_;
  double noise_per_shake_;
  std::optional<ImuSample> last_;
  ImuSample before_last_;
  double last_change_ = 0;  ///< Of the force, at the last sample that was no repeat.
  double held_for_ = 0;
  double usual_step_ = 0;
  ImuSample recent_;  ///< Running means, over a short and a long time.
  ImuSample earlier_;
  double steady_for_ = 0;
};

}  // namespace rigscope::fusion
