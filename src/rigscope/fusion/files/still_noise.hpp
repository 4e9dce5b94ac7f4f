#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/fusion/files/sensor_logs.hpp"
#include "rigscope/fusion/fit/mounting_fit.hpp"
#include "rigscope/inertial/calibration.hpp"

// Results of `rigscope noise` to the filter's terms. Channels are found by the recording's own
// names, or else by their place. These throw InputError if they are not there.

namespace rigscope {

/// `channels` are the gyro's three and the accelerometer's. With a calibration, noise in its raw
/// unit is scaled by it.
void read_imu_noise(const std::string& path, const std::vector<std::string>& channels,
                    const std::optional<ImuCalibration>& calibration, StillNoise& still);

/// What fades between two fixes counts as white, and the rest as one Gauss-Markov process per axis.
void read_optical_noise(const std::string& path, const OpticalRecording& optical,
                        StillNoise& still);

}  // namespace rigscope
