#pragma once

#include <string>
#include <vector>

#include "rigscope/fusion/files/sensor_logs.hpp"
#include "rigscope/fusion/fuse.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

namespace rigscope {

/// Paths; all but the first two may be empty.
struct FuseFiles {
  std::vector<std::string> imu;  ///< One file, or a gyro's and an accelerometer's.
  std::string optical;
  std::string mounting;
  std::string imu_calibration;
  std::string imu_noise;
  std::string optical_noise;
  std::string reference;
  std::string body;  ///< The marker or rigid body, where a file has several.
  ReadOptions imu_reading;
  ReadOptions optical_reading;
};

/// Reads the files, runs fuse(), and scores the run if there is a reference.
[[nodiscard]] Fusion fuse_files(const FuseFiles& files, FuseOptions options = {},
                                const Progress& progress = {});

/// Recordings that are already in memory.
struct FuseInputs {
  std::vector<ImuRecording> imu;  ///< Exactly one.
  OpticalRecording optical;
  std::optional<OpticalTrack> reference;
  std::vector<std::string> warnings;  ///< From reading them.
};

/// The same for those. Of `files`, only the mounting, the calibration and the noise are read.
[[nodiscard]] Fusion fuse_inputs(FuseInputs inputs, const FuseFiles& files,
                                 FuseOptions options = {}, const Progress& progress = {});

}  // namespace rigscope
