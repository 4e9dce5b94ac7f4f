#pragma once

#include <optional>
#include <string>

#include "rigscope/noise/analysis.hpp"

namespace rigscope {

/// An inertial sensor's noise as IEEE Std 952 and Kalibr state it, with u the unit of the data.
struct ImuFigures {
  Estimate noise_density;     ///< N = √(h₀/2), u/√Hz: white noise's Allan deviation at 1 s.
  Estimate bias_instability;  ///< B = √(π h₋₁), u: flicker noise's Allan deviation is 0.664 B.
  Estimate random_walk;       ///< K = π√(2 h₋₂), u/s/√Hz: its Allan deviation at 3 s.
};

/// Markov terms of a few samples are the sensor's own filter at work, and count as white noise.
[[nodiscard]] ImuFigures imu_figures(const NoiseModel& model, double rate_hz);

struct ImuFiguresInUnits {
  ImuFigures figures;
  std::string noise_density_unit;
  std::string bias_instability_unit;
  std::string random_walk_unit;
};

struct ImuReport {
  ImuFiguresInUnits plain;  ///< In SI if the channel's unit is known, else in that unit.
  /// °/√h, °/h and °/h/√h for a gyro; µg/√Hz, µg and µg/√h for an accelerometer.
  std::optional<ImuFiguresInUnits> datasheet;
};

/// Nothing unless the channel is a gyro's or an accelerometer's and has a model.
[[nodiscard]] std::optional<ImuReport> imu_report(const ChannelNoise& channel);

}  // namespace rigscope
