#pragma once

#include "rigscope/fusion/fuse.hpp"
#include "rigscope/inertial/calibrate.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document fusion_summary(const Fusion& fusion);
/// The summary, the path, the error bands, the innovations, the biases and the noise.
[[nodiscard]] Document fusion_report(const Fusion& fusion, const FilterOptions& options = {});

[[nodiscard]] Document imu_calibration_summary(const ImuCalibrationResult& result);
/// `sessions` are those that were calibrated.
[[nodiscard]] Document imu_calibration_report(const ImuCalibrationResult& result,
                                              const std::vector<ImuSession>& sessions);

}  // namespace rigscope
