#include "rigscope/inertial/files/estimates_json.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

namespace rigscope {
namespace {

using namespace inertial;

constexpr std::string_view imu_format = "rigscope.imu";
constexpr int newest_version = 1;

Json sensor_to_json(const SensorCalibration& sensor, bool is_gyro, bool thermal) {
  Json json;
  json["unit"] = sensor.unit;
  json["scale"] = json["misalignment"] = json["sensitivity"] = nullptr;
  if (sensor.scaled) {
    for (int axis = 0; axis < 3; ++axis) json["scale"].push_back(sensor.scale(axis));
    for (int i = 0; i < 9; ++i) json["misalignment"].push_back(sensor.alignment(i / 3, i % 3));
    json["sensitivity"] = estimates(sensor.model.sensitivity, sensor.sd.sensitivity);
  }
  json["bias"] = estimates(sensor.model.bias, sensor.sd.bias);
  if (is_gyro)
    json["g_sensitivity"] = estimates(sensor.model.g_sensitivity, sensor.sd.g_sensitivity);
  if (thermal) {
    json["bias_drift"] = estimates(sensor.model.bias_drift, sensor.sd.bias_drift);
    json["scale_drift"] = estimates(sensor.model.scale_drift, sensor.sd.scale_drift);
  }
  return json;
}

SensorCalibration sensor_from_json(const Json& json) {
  SensorCalibration sensor;
  sensor.unit = json.value("unit", "");
  sensor.scaled = json.contains("sensitivity") && !json.at("sensitivity").is_null();
  if (sensor.scaled)
    read_estimates(json, "sensitivity", sensor.model.sensitivity, sensor.sd.sensitivity);
  require(invertible(sensor.model.sensitivity), "'sensitivity' must be invertible");
  read_estimates(json, "bias", sensor.model.bias, sensor.sd.bias);
  read_estimates(json, "g_sensitivity", sensor.model.g_sensitivity, sensor.sd.g_sensitivity);
  read_estimates(json, "bias_drift", sensor.model.bias_drift, sensor.sd.bias_drift);
  read_estimates(json, "scale_drift", sensor.model.scale_drift, sensor.sd.scale_drift);
  return sensor;
}

}  // namespace

Json imu_calibration_to_json(const ImuCalibrationResult& result) {
  const ImuCalibration& calibration = result.calibration;
  const bool thermal = calibration.temperature_range.has_value();
  Json json = result_header(imu_format, newest_version, result.warnings);
  json["procedure"] = procedure_name(result.procedure);
  json["gravity"] = result.gravity;
  json["accelerometer"] = sensor_to_json(calibration.accel, false, thermal);
  json["gyro"] = sensor_to_json(calibration.gyro, true, thermal);
  Json& temperature = json["temperature"];
  if (thermal) {
    temperature["reference"] = calibration.reference_temperature;
    temperature["low"] = calibration.temperature_range->first;
    temperature["high"] = calibration.temperature_range->second;
  }
  for (const ThermalFit& channel : result.thermal) {
    temperature["sd_before"].push_back(channel.sd_before);
    temperature["sd_after"].push_back(channel.sd_after);
  }
  json["positions"] = result.positions.size();
  json["gravity_rms"] = result.gravity_rms;
  json["turns"] = result.turns;
  json["turn_rms"] = result.turn_rms;
  json["advice"] = result.advice;
  return json;
}

ImuCalibration imu_calibration_from_json(const Json& json, const std::string& source) {
  check_format(json, source, imu_format, newest_version);
  return convert_json(source, [&json] {
    ImuCalibration calibration{sensor_from_json(json.at("gyro")),
                               sensor_from_json(json.at("accelerometer"))};
    if (const Json temperature = json.value("temperature", Json()); !temperature.is_null()) {
      calibration.reference_temperature = temperature.at("reference").get<double>();
      calibration.temperature_range = {temperature.at("low").get<double>(),
                                       temperature.at("high").get<double>()};
      require(calibration.temperature_range->first <= calibration.temperature_range->second,
              "the temperature 'low' is above 'high'");
    }
    return calibration;
  });
}

ImuCalibration read_imu_calibration(const std::string& path) {
  return imu_calibration_from_json(read_result(path, imu_format, newest_version), path);
}

}  // namespace rigscope
