#pragma once

#include "rigscope/camera_imu/calibration.hpp"

namespace rigscope::camera_imu {

/// A view without its outlying corners, and the pose that it gives by itself.
struct PosedView : TimedView {
  Pose camera_from_board;
};

/// The motion of the lead camera, the one with most views, as all cameras saw it.
struct BoardTrack {
  std::vector<PosedView> views;  ///< In order of time.
  std::size_t lead = 0;
  std::vector<Pose> camera_from_lead;
  std::vector<double> corner_sd_px;  ///< Of each camera, per axis, about each view's own pose.

  [[nodiscard]] Pose board_from_lead(const PosedView& view) const {
    return view.camera_from_board.inverse() * camera_from_lead[view.camera];
  }
  /// One fix for each instant.
  [[nodiscard]] OpticalTrack fixes() const;
};

/// Throws UndeterminedError if too few views give a pose.
[[nodiscard]] BoardTrack track_board(const CameraImuData& data, std::vector<std::string>& warnings);

/// A checkerboard looks the same when turned. This renumbers the view's corners so that the board's
/// attitude is nearest to `expected`, a camera_from_board.
void turn_towards(PosedView& view, const Board& board, const Matrix3& expected);

}  // namespace rigscope::camera_imu
