#include "rigscope/inertial/calibration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

Vector3 true_input(const SensorModel& model, const Vector3& reading, double warmer,
                   const Vector3& force) {
  const Vector3 powers(warmer, square(warmer), warmer * square(warmer));
  const Vector3 signal =
      reading - model.bias - model.bias_drift * powers - model.g_sensitivity * force;
  return model.sensitivity.inverse() *
         signal.cwiseQuotient(Vector3::Ones() + model.scale_drift * warmer);
}

void convert_unit(std::string& unit, const SensorCalibration& sensor, const char* si,
                  const std::string& source) {
  if (!unit.empty() && !sensor.unit.empty() && unit != sensor.unit) {
    throw InputError("{}: its readings are in {}, but the calibration is for {}", source, unit,
                     sensor.unit);
  }
  if (sensor.scaled) unit = si;
}

}  // namespace

Estimate SensorCalibration::scale(int axis) const {
  const double gain = model.sensitivity.row(axis).norm();
  const double gain_sd =
      model.sensitivity.row(axis).cwiseProduct(sd.sensitivity.row(axis)).norm() / gain;
  return Estimate::from_deviation(1 / gain, gain_sd / square(gain));
}

Estimate SensorCalibration::alignment(int axis, int direction) const {
  const double gain = model.sensitivity.row(axis).norm();
  const Vector3 unit_vector = model.sensitivity.row(axis) / gain;
  const Vector3 slope = (Vector3::Unit(direction) - unit_vector[direction] * unit_vector) / gain;
  return Estimate::from_deviation(unit_vector[direction],
                                  slope.cwiseProduct(sd.sensitivity.row(axis).transpose()).norm());
}

ImuSample ImuCalibration::apply(const ImuSample& raw, double temperature) const {
  double warmer = 0;
  if (temperature_range && std::isfinite(temperature)) {
    warmer = std::clamp(temperature, temperature_range->first, temperature_range->second) -
             reference_temperature;
  }
  const Vector3 force = true_input(accel.model, raw.accel, warmer, Vector3::Zero());
  return {raw.time, true_input(gyro.model, raw.gyro, warmer, force), force};
}

ImuLog ImuCalibration::apply(ImuLog log, std::vector<std::string>& warnings) const {
  convert_unit(log.gyro_unit, gyro, "rad/s", log.source);
  convert_unit(log.accel_unit, accel, "m/s^2", log.source);
  if (temperature_range && log.temperatures.empty()) {
    warnings.push_back(fmt::format("{} has no temperature column, so {:.1f} °C is assumed",
                                   log.source, reference_temperature));
  } else if (temperature_range) {
    const auto [low, high] = *temperature_range;
    const Moments seen = moments(log.temperatures);
    constexpr double margin = 2;  // °C; so little drift goes uncorrected that no warning is due.
    if (seen.min < low - margin || seen.max > high + margin) {
      warnings.push_back(fmt::format(
          "{} runs from {:.1f} to {:.1f} °C, beyond the {:.1f} to {:.1f} °C that were calibrated",
          log.source, seen.min, seen.max, low, high));
    }
  }
  for (std::size_t i = 0; i < log.samples.size(); ++i) {
    log.samples[i] =
        apply(log.samples[i], log.temperatures.empty() ? missing_value : log.temperatures[i]);
  }
  return log;
}

}  // namespace rigscope
