#pragma once

#include "rigscope/camera_imu/files/exports.hpp"
#include "rigscope/camera_imu/files/inputs.hpp"
#include "rigscope/camera_imu/simulate/waving.hpp"
#include "rigscope/core/options.hpp"

namespace rigscope {

/// The board and the frame rate; the paths are each caller's own.
void declare(OptionSet& set, CameraImuFiles& files);
void declare(OptionSet& set, CameraImuOptions& options);
void declare(OptionSet& set, CameraImuExports& exports);
void declare(OptionSet& set, WavingOptions& options);

}  // namespace rigscope
