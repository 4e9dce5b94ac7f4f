#include "rigscope/camera_imu/files/result_file.hpp"

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/pose_json.hpp"

namespace rigscope {
namespace {

Json sensor_to_json(const SensorCorrection& sensor, const Vector3& excitation) {
  return {{"matrix", matrix_to_json(sensor.matrix)}, {"scale", sensor.scale},
          {"bias", matrix_to_json(sensor.bias)},     {"noise_density", sensor.noise_density},
          {"random_walk", sensor.random_walk},       {"excitation", matrix_to_json(excitation)}};
}

}  // namespace

Json camera_imu_to_json(const CameraImuCalibration& calibration) {
  Json json = rig_to_json(calibration.rig, calibration.warnings);
  for (std::size_t c = 0; const CameraOnImu& camera : calibration.cameras) {
    Json& entry = json["cameras"][c++];
    entry["camera_from_imu"] = camera.camera_from_imu;
    entry["imu_views"] = camera.views;
    if (camera.views == 0) continue;
    entry["imu_rms_px"] = camera.rms_px;
    entry["readout"] = camera.readout_s;
    entry["rolling_shutter"] = camera.is_rolling;
  }
  json["time_offset"] = calibration.time_offset;
  json["clock_drift"] = calibration.clock_drift;
  json["clock_epoch"] = calibration.epoch;
  json["imu"] = {{"gyro", sensor_to_json(calibration.gyro, calibration.rate_rms)},
                 {"accel", sensor_to_json(calibration.accel, calibration.force_sd)},
                 {"accel_delay", calibration.accel_delay},
                 {"gravity", matrix_to_json(calibration.gravity)}};
  return json;
}

}  // namespace rigscope
