#pragma once

#include <string>

#include "rigscope/files/json.hpp"
#include "rigscope/fusion/fuse.hpp"
#include "rigscope/inertial/calibrate.hpp"

// The formats rigscope.fuse and rigscope.imu; see docs/formats. The readers throw InputError.

namespace rigscope {

[[nodiscard]] Json fusion_to_json(const Fusion& fusion);
[[nodiscard]] Json score_to_json(const Score& score);
[[nodiscard]] MountingFit mounting_from_json(const Json& json, const std::string& source);
[[nodiscard]] MountingFit read_mounting(const std::string& path);

[[nodiscard]] Json imu_calibration_to_json(const ImuCalibrationResult& result);
[[nodiscard]] ImuCalibration imu_calibration_from_json(const Json& json, const std::string& source);
[[nodiscard]] ImuCalibration read_imu_calibration(const std::string& path);

}  // namespace rigscope
