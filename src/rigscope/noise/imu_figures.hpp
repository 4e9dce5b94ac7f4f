#pragma once

#include <optional>
#include <string>

#include "rigscope/noise/analysis.hpp"

namespace rigscope {

/// An inertial sensor's noise as IEEE Std 952 and Kalibr state it, with u the unit of the data.
struct ImuFigures {
  Estimate noise_density;     ///< N = √(h₀/2), u/√Hz: white noise's Allan deviation at 1 s.
  Estimate bias_instability;  ///< B = √(π h₋₁), u: flicker noise's Allan deviation is 0.664 B.
  /// K, u/s/√Hz: how fast the bias diffuses. K² is 2π² h₋₂ plus the q² of each slow Markov term.
  Estimate random_walk;
};

/// Quick Markov terms are the sensor's own filter at work, and count as white noise.
[[nodiscard]] ImuFigures imu_figures(const NoiseModel& model, double rate_hz);
/// The same with tighter intervals, since the fit knows how its terms trade against each other.
[[nodiscard]] ImuFigures fitted_imu_figures(const ModelFit& fit, double rate_hz);

struct ImuFiguresInUnits {
  ImuFigures figures;
  std::string noise_density_unit;
  std::string bias_instability_unit;
  std::string random_walk_unit;
  // What datasheets read off the curve, with no model.
  std::optional<Estimate> at_one_second;      ///< In the noise density's unit.
  std::optional<Estimate> minimum;            ///< In the bias instability's unit.
  std::optional<Estimate> minimum_over_0664;  ///< The bias instability, were the minimum flicker's.
};

struct ImuReport {
  ImuFiguresInUnits plain;  ///< In SI if the channel's unit is known, else in that unit.
  /// °/√h, °/h and °/h/√h for a gyro; µg/√Hz, µg and µg/√h for an accelerometer.
  std::optional<ImuFiguresInUnits> datasheet;
};

/// Nothing unless the channel is a still gyro's or accelerometer's and has a model.
[[nodiscard]] std::optional<ImuReport> imu_report(const ChannelNoise& channel);

}  // namespace rigscope
