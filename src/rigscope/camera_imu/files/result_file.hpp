#pragma once

#include "rigscope/camera_imu/calibration.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope {

/// A rig file with the IMU's fields added (docs/formats/camera-imu.md).
[[nodiscard]] Json camera_imu_to_json(const CameraImuCalibration& calibration);

}  // namespace rigscope
