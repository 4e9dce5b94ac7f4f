#pragma once

#include "rigscope/camera_imu/solve/problem.hpp"

namespace rigscope::camera_imu {

/// Times in the problem count from here, since Unix times leave a double only 0.2 µs.
struct TimeOrigins {
  double camera = 0;
  double imu = 0;
};

/// Matches the board's poses to the IMU as `fuse` does, and puts a knot at each instant that the
/// IMU covers. Throws UndeterminedError if the recordings do not match, or a turn is missing.
[[nodiscard]] Problem first_guess(const CameraImuData& data, const CameraImuOptions& options,
                                  TimeOrigins& origins, std::vector<std::string>& warnings);

}  // namespace rigscope::camera_imu
