#pragma once

#include "rigscope/inertial/calibrate.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document imu_calibration_summary(const ImuCalibrationResult& result);
/// `sessions` are those that were calibrated.
[[nodiscard]] Document imu_calibration_report(const ImuCalibrationResult& result,
                                              const std::vector<ImuSession>& sessions);

}  // namespace rigscope
