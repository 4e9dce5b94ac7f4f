#pragma once

#include <string>
#include <vector>

#include "rigscope/fusion/fixes.hpp"
#include "rigscope/inertial/calibrate.hpp"
#include "rigscope/recording/read.hpp"

// Recordings in any format to samples and fixes, with the values as recorded. Rows that lack a
// value are left out. All of these throw InputError if the channels are not there.

namespace rigscope {

struct ImuRecording {
  ImuSession session;
  std::vector<std::string> channels;  ///< The names of the gyro's three, then the accelerometer's.
};

/// From one recording, or from a gyro's and an accelerometer's in either order. On different
/// clocks, the accelerometer is interpolated to the gyro's times.
[[nodiscard]] ImuRecording imu_from_recordings(const std::vector<Recording>& recordings);

/// One ImuRecording for each file that has both sensors, and for each pair that have one each.
/// Unless `needs_gyro`, a lone accelerometer gets a gyro that reads 0.
[[nodiscard]] std::vector<ImuRecording> read_imu_files(const std::vector<std::string>& paths,
                                                       ReadOptions options,
                                                       std::vector<std::string>& warnings,
                                                       bool needs_gyro = true);

struct OpticalRecording {
  OpticalTrack track;
  std::vector<std::string> channels;  ///< The names of the position's three.
};

/// `body` names the marker or rigid body; it may be empty if there is only one. The columns
/// sx, sy and sz, where present, are the fixes' deviations.
[[nodiscard]] OpticalRecording optical_from_recording(const Recording& recording,
                                                      const std::string& body = "");
[[nodiscard]] OpticalRecording read_optical_file(const std::string& path, ReadOptions options,
                                                 const std::string& body,
                                                 std::vector<std::string>& warnings);

}  // namespace rigscope
