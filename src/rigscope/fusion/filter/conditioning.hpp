#pragma once

#include "rigscope/fusion/noise_terms.hpp"
#include "rigscope/fusion/trajectory.hpp"
#include "rigscope/inertial/strapdown.hpp"

namespace rigscope::fusion {

/// What is done to the IMU's samples before a filter sees them, and how much error that leaves.
class Conditioner {
 public:
  Conditioner(const FilterOptions& options, const FusionNoise& noise);

  /// Applies the Butterworth filters that were asked for. `resting_force` is what the
  /// accelerometer would read at rest, which the high-pass filter must let through.
  ImuSample step(const ImuSample& sample, const Vector3& resting_force);

  /// For the last step: real motion that the filters removed, or that lost samples hide.
  [[nodiscard]] const NoiseRates& extra_noise() const { return extra_noise_; }
  /// The readings have been steady and the rate small for a while.
  [[nodiscard]] bool at_rest() const { return steady_for_ > shortest_rest; }

 private:
  static constexpr double shortest_rest = 0.3;  ///< s; longer than a hand pauses in turning back.
  void watch_for_rest(const ImuSample& sample, double dt);
  void allow_for_gap(double dt);

  double steady_rate_;  ///< The most that the running means differ by at rest.
  double steady_force_;
  const FilterOptions* options_;
  Butterworth gyro_low_{options_->tremor_cutoff_hz}, accel_low_ = gyro_low_;
  Butterworth gyro_high_{options_->bias_cutoff_hz}, accel_high_ = gyro_high_;
  NoiseRates removed_;  ///< Running mean squares per axis of what the filters took out.
  NoiseRates extra_noise_;
  std::optional<double> last_time_;
  double usual_step_ = 0;
  ImuSample recent_;  ///< Running means, over a short and a long time.
  ImuSample earlier_;
  double steady_for_ = 0;
};

}  // namespace rigscope::fusion
