#include "rigscope/fusion/files/results.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/files/pose_json.hpp"

namespace rigscope {
namespace {

constexpr std::string_view fuse_format = "rigscope.fuse";
constexpr std::string_view imu_format = "rigscope.imu";
constexpr int newest_version = 1;

/// A list of estimates, row by row.
Json estimates(const Matrix& values, const Matrix& sd) {
  Json list = Json::array();
  for (Eigen::Index row = 0; row < values.rows(); ++row) {
    for (Eigen::Index column = 0; column < values.cols(); ++column) {
      list.push_back(Estimate::from_deviation(values(row, column), sd(row, column)));
    }
  }
  return list;
}

Json rotation_estimates(const Quaternion& rotation, const Matrix3& covariance) {
  return estimates(log_rotation(rotation), rodrigues_deviations(rotation, covariance));
}

/// An estimate, or a plain number for one that a person wrote.
Estimate estimate_from(const Json& json) {
  return json.is_number() ? Estimate::from_deviation(json.get<double>(), 0) : json.get<Estimate>();
}

/// Leaves its targets as they are if the field is absent.
void read_estimates(const Json& object, const std::string& key, Eigen::Ref<Matrix> values,
                    Eigen::Ref<Matrix> sd) {
  if (!object.contains(key)) return;
  const Json& list = object.at(key);
  if (!list.is_array() || list.size() != static_cast<std::size_t>(values.size())) {
    throw InputError("'" + key + "' must have " + std::to_string(values.size()) + " entries");
  }
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    const Estimate estimate = estimate_from(list[i]);
    values(i / values.cols(), i % values.cols()) = estimate.value;
    sd(i / values.cols(), i % values.cols()) = estimate.deviation();
  }
}

void require(bool condition, const std::string& complaint) {
  if (!condition) throw InputError(complaint);
}

bool invertible(const Matrix3& m) {
  return std::abs(m.determinant()) > 1e-3 * std::pow(m.norm(), 3);
}

Json noise_to_json(const FusionNoise& noise) {
  Json json;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    json[std::string(noise_term_names[i].name)] = noise.sd.values[i];
  }
  json["systematic_share"] = noise.systematic_share;
  json["correlated_sd"] = matrix_to_json(noise.correlated_sd);
  json["correlation_time"] = matrix_to_json(noise.correlation_time);
  return json;
}

FusionNoise noise_from_json(const Json& json) {
  FusionNoise noise;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    const std::string name(noise_term_names[i].name);
    if (json.contains(name)) noise.sd.values[i] = json.at(name).get<double>();
    require(noise.sd.values[i] > 0, "the noise '" + name + "' must be positive");
  }
  noise.systematic_share = std::clamp(json.value("systematic_share", 0.0), 0.0, 1.0);
  if (json.contains("correlated_sd")) {
    noise.correlated_sd = matrix_from_json(json, "correlated_sd", 3);
    noise.correlation_time = matrix_from_json(json, "correlation_time", 3);
    require(noise.correlation_time.minCoeff() > 0, "'correlation_time' must be positive");
  }
  return noise;
}

Json start_to_json(const StartingState& start) {
  const NavigationState& state = start.state;
  Json json;
  json["time"] = start.time;
  json["fix"] = matrix_to_json(start.fix_position);
  json["world_from_imu"] = Pose{state.attitude.toRotationMatrix(), state.position};
  json["attitude"] = rotation_estimates(state.attitude, start.attitude_covariance);
  json["attitude_covariance"] = matrix_to_json(start.attitude_covariance);
  json["velocity"] = matrix_to_json(state.velocity);
  json["gyro_bias"] = estimates(state.gyro_bias, Vector3::Constant(start.gyro_bias_sd));
  json["accel_bias"] = estimates(state.accel_bias, Vector3::Constant(start.accel_bias_sd));
  return json;
}

StartingState start_from_json(const Json& json) {
  StartingState start{json.at("time").get<double>(), matrix_from_json(json, "fix", 3)};
  const Pose pose = json.at("world_from_imu").get<Pose>();
  start.state.attitude = Quaternion(pose.rotation);
  start.state.position = pose.translation;
  start.state.velocity = matrix_from_json(json, "velocity", 3);
  start.attitude_covariance = matrix_from_json(json, "attitude_covariance", 3, 3);
  Vector3 sd = Vector3::Constant(start.gyro_bias_sd);
  read_estimates(json, "gyro_bias", start.state.gyro_bias, sd);
  start.gyro_bias_sd = sd.maxCoeff();
  sd.setConstant(start.accel_bias_sd);
  read_estimates(json, "accel_bias", start.state.accel_bias, sd);
  start.accel_bias_sd = sd.maxCoeff();
  return start;
}

Json mounting_to_json(const MountingFit& fit) {
  const Mounting& mounting = fit.mounting;
  const MountingUncertainty& sd = fit.uncertainty;
  Json json;
  json["lever_arm"] =
      estimates(mounting.lever_arm, sd.imu_from_body.diagonal().tail<3>().cwiseSqrt());
  json["rotation"] = nullptr;
  if (mounting.rotation_known) {
    json["rotation"] =
        rotation_estimates(mounting.imu_from_body, sd.imu_from_body.topLeftCorner<3, 3>());
  }
  json["imu_from_body"] = PoseEstimate{
      {mounting.imu_from_body.toRotationMatrix(), mounting.lever_arm}, sd.imu_from_body};
  json["gravity"] = estimates(mounting.gravity, sd.gravity.diagonal().cwiseSqrt());
  json["gyro_scale"] = estimates(fit.gyro_scale, sd.gyro_scale);
  json["accel_scale"] = estimates(fit.accel_scale, sd.accel_scale);
  json["accel_delay"] = Estimate::from_deviation(mounting.accel_delay, sd.accel_delay);
  json["gyro_matrix"] = matrix_to_json(mounting.gyro_matrix);
  json["accel_matrix"] = matrix_to_json(mounting.accel_matrix);
  json["optical_factors"] = matrix_to_json(mounting.optical_factors);
  json["attitude_sd"] = std::sqrt(mounting.attitude_variance);
  json["noise"] = noise_to_json(mounting.noise);
  if (mounting.start) json["start"] = start_to_json(*mounting.start);
  return json;
}

void read_geometry(const Json& json, MountingFit& fit) {
  Mounting& mounting = fit.mounting;
  MountingUncertainty& sd = fit.uncertainty;
  const auto pose = json.at("imu_from_body").get<PoseEstimate>();
  mounting.imu_from_body = Quaternion(pose.pose.rotation);
  mounting.lever_arm = pose.pose.translation;
  mounting.rotation_known = !json.contains("rotation") || !json.at("rotation").is_null();
  sd.imu_from_body = pose.covariance;
  Vector3 gravity_sd = Vector3::Zero();
  read_estimates(json, "gravity", mounting.gravity, gravity_sd);
  sd.gravity = gravity_sd.cwiseAbs2().asDiagonal();
  require(std::abs(mounting.gravity.norm() / standard_gravity - 1) < 0.1,
          "'gravity' must be about 9.8 m/s² long");
  read_estimates(json, "gyro_scale", fit.gyro_scale, sd.gyro_scale);
  read_estimates(json, "accel_scale", fit.accel_scale, sd.accel_scale);
  const Estimate delay = estimate_from(json.value("accel_delay", Json(0)));
  mounting.accel_delay = delay.value;
  sd.accel_delay = delay.deviation();
  for (const auto& [key, matrix] : {std::pair{"gyro_matrix", &mounting.gyro_matrix},
                                    std::pair{"accel_matrix", &mounting.accel_matrix}}) {
    if (json.contains(key)) *matrix = matrix_from_json(json, key, 3, 3);
    require(invertible(*matrix), std::string("'") + key + "' must be invertible");
  }
  if (json.contains("optical_factors")) {
    mounting.optical_factors = matrix_from_json(json, "optical_factors", 3);
  }
  mounting.attitude_variance = square(json.value("attitude_sd", 0.0));
  if (json.contains("noise")) mounting.noise = noise_from_json(json.at("noise"));
  if (json.contains("start")) mounting.start = start_from_json(json.at("start"));
}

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

Json score_to_json(const Score& score) {
  Json json;
  json["samples"] = score.samples;
  json["withheld_only"] = score.withheld_only;
  json["position_rms"] = score.position_rms;
  json["position_variance"] = score.position_variance;
  json["position_max"] = score.position_max;
  json["valid_position_rms"] = score.valid_position_rms;
  json["angle_rms"] = score.angle_rms;
  json["coverage"] = score.coverage;
  return json;
}

Json fusion_to_json(const Fusion& fusion) {
  const MountingFit& fit = fusion.fit;
  const ClockRelation& clock = fit.mounting.clock;
  Json json = result_header(fuse_format, newest_version, fusion.warnings);
  json["filter"] = filter_name(fusion.kind);
  json["smoothed"] = fusion.smoothed;
  json["samples"] = fusion.run.points.size();
  json["time_offset"] = Estimate::from_deviation(clock.offset, fit.uncertainty.offset);
  json["clock_drift"] = Estimate::from_deviation(fit.drift, fit.uncertainty.drift);
  json["clock_drift_applied"] = clock.drift != 0;
  json["clock_epoch"] = clock.epoch;
  json["mounting"] = mounting_to_json(fit);
  json["undetermined"] = Json::array();
  for (const Undetermined& open : fit.undetermined) {
    json["undetermined"].push_back({{"name", open.name}, {"advice", open.advice}});
  }
  Json& seen = json["innovations"];
  seen["fixes"] = fusion.innovations.fixes;
  seen["rejected"] = fusion.innovations.rejected;
  seen["restarts"] = fusion.innovations.restarts;
  seen["position_rms"] = fusion.innovations.position_rms;
  seen["angle_rms"] = fusion.innovations.angle_rms;
  seen["chi_squared"] = fusion.innovations.chi_squared;
  json["valid_share"] = fusion.valid_share;
  json["position_sd"] = fusion.typical_position_sd;
  json["angle_sd"] = fusion.typical_angle_sd;
  if (fusion.score) json["score"] = score_to_json(*fusion.score);
  return json;
}

MountingFit mounting_from_json(const Json& json, const std::string& source) {
  check_format(json, source, fuse_format, newest_version);
  return convert_json(source, [&json] {
    MountingFit fit;
    const Estimate offset = estimate_from(json.at("time_offset"));
    const Estimate drift = estimate_from(json.value("clock_drift", Json(0)));
    require(std::abs(drift.value) < 0.1, "'clock_drift' must be a small fraction");
    fit.drift = drift.value;
    fit.uncertainty.offset = offset.deviation();
    fit.uncertainty.drift = drift.deviation();
    fit.mounting.clock = {offset.value, json.value("clock_drift_applied", true) ? drift.value : 0,
                          json.value("clock_epoch", 0.0)};
    read_geometry(json.at("mounting"), fit);
    return fit;
  });
}

MountingFit read_mounting(const std::string& path) {
  return mounting_from_json(read_result(path, fuse_format, newest_version), path);
}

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
