#pragma once

#include "rigscope/camera_imu/calibration.hpp"

// Says which turn or shake a recording lacks, in the camera's axes.

namespace rigscope::camera_imu {

/// Throws UndeterminedError unless the camera turned about two axes. With one, the lever arm along
/// it has no effect, though noise would make it seem known.
void require_turns(const OpticalTrack& camera_track, const std::string& camera);

/// Throws UndeterminedError if a camera_from_imu is too uncertain to be of use, and warns if it is
/// weak.
void check_determined(const Matrix6& covariance, const std::string& camera,
                      std::vector<std::string>& warnings);

}  // namespace rigscope::camera_imu
