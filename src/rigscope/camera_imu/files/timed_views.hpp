#pragma once

#include "rigscope/camera_imu/calibration.hpp"
#include "rigscope/image/frames.hpp"

namespace rigscope::camera_imu {

/// Adds one camera's views to `data`, from a table of corners or from pictures. Their times come
/// from the source's stamps, from stamps in the files' names, or from frame numbers and `rate_hz`.
void add_timed_views(const CameraSource& source, std::size_t camera, std::optional<double> rate_hz,
                     const Progress& progress, CameraImuData& data);

}  // namespace rigscope::camera_imu
