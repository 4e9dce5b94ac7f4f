#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera_imu/calibration.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope {

struct CameraImuFiles {
  /// As for import_rigs. With none, the lenses come from the CameraInfo beside each topic.
  std::vector<std::string> rig;
  std::vector<std::string> imu;  ///< One file, or a gyro's and an accelerometer's.
  /// Each is NAME= and images, a video, a table of corners, BAG:TOPIC, or a topic of the IMU's bag.
  /// With none, all of that bag's image topics.
  std::vector<std::string> cameras;
  std::string imu_noise;  ///< A result of `rigscope noise`, or Kalibr's imu.yaml.
  Board board;
  std::optional<double> rate_hz;  ///< Of frames that are numbered, not stamped.
  ReadOptions imu_reading;
};

/// Reads them and finds the board. `on_input` is told each camera's files first. Throws InputError.
[[nodiscard]] CameraImuData read_camera_imu_files(
    const CameraImuFiles& files, const Progress& progress = {},
    const std::function<void(const std::string&)>& on_input = {});

}  // namespace rigscope
