#pragma once

#include "rigscope/camera_imu/calibration.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document camera_imu_summary(const CameraImuCalibration& calibration);
/// That, the IMU's own errors, both sensors' residuals, and how well each axis was excited.
[[nodiscard]] Document camera_imu_report(const CameraImuCalibration& calibration);

/// The errors against a simulator's truth, beside their margins.
[[nodiscard]] Document camera_imu_errors(const CameraImuCalibration& calibration,
                                         const std::vector<Pose>& true_camera_from_imu,
                                         double true_time_offset);

}  // namespace rigscope
