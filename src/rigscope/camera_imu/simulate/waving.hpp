#pragma once

#include <cstdint>

#include "rigscope/camera_imu/calibration.hpp"

namespace rigscope {

struct WavingOptions {
  double duration_s = 60;
  int cameras = 2;
  double corner_sd_px = 0.15;
  double time_offset = 3.2;
  double readout_s = 0;
  bool one_axis = false;
  Board board{12, 12, 0.088, std::nullopt, BoardKind::aprilgrid};
  std::uint64_t seed = 1;
};

struct WavedRig {
  CameraImuData data;
  std::vector<Pose> camera_from_imu;  ///< The truth.
};

/// Wide-angle cameras at 20 Hz and a consumer IMU at 200 Hz, waved by hand 0.9 m before a board.
/// The IMU's pose, scales, axes and biases are drawn at random.
[[nodiscard]] WavedRig simulate_waving(const WavingOptions& options = {});

/// One camera's views as the table t,corner,u,v.
[[nodiscard]] std::string timed_corner_table(const std::vector<TimedView>& views,
                                             std::size_t camera);

}  // namespace rigscope
