#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/core/estimate.hpp"
#include "rigscope/inertial/samples.hpp"

namespace rigscope {

/// With ΔT the temperature above the reference, x the true input in SI and f the specific force:
///
///     reading = (1 + scale_drift ΔT) ∘ (sensitivity x) + bias + bias_drift (ΔT, ΔT², ΔT³)
///               + g_sensitivity f
struct SensorModel {
  Matrix3 sensitivity = Matrix3::Zero();  ///< Each row is one axis's direction times its gain.
  Vector3 bias = Vector3::Zero();
  Matrix3 g_sensitivity = Matrix3::Zero();  ///< Of a gyro.
  Matrix3 bias_drift = Matrix3::Zero();
  Vector3 scale_drift = Vector3::Zero();
};

struct SensorCalibration {
  SensorModel model{Matrix3::Identity()};
  SensorModel sd;  ///< Of each entry; 0 for one that was not fitted.
  /// If not, the sensitivity is the identity and corrected readings keep their unit.
  bool scaled = false;
  std::string unit;  ///< Of the readings; empty when unknown.

  /// SI per unit of the reading.
  [[nodiscard]] Estimate scale(int axis) const;
  /// The component along `direction` of the unit vector that `axis` senses.
  [[nodiscard]] Estimate alignment(int axis, int direction) const;
};

struct ImuCalibration {
  SensorCalibration gyro;
  SensorCalibration accel;
  double reference_temperature = 25;  ///< °C.
  /// Where the temperature terms were fitted; outside it they keep the value at its edge.
  std::optional<std::pair<double, double>> temperature_range;

  /// A missing temperature stands for the reference.
  [[nodiscard]] ImuSample apply(const ImuSample& raw, double temperature = missing_value) const;
  /// Warns if the log needs temperatures that it lacks or that were not calibrated. Throws
  /// InputError if it declares another unit than the calibration's.
  [[nodiscard]] ImuLog apply(ImuLog log, std::vector<std::string>& warnings) const;
};

}  // namespace rigscope
