#pragma once

#include <string>

#include "rigscope/laser/calibrator.hpp"

namespace rigscope::laser {

/// A sensor's name as a frame's: all but letters and digits become underscores.
[[nodiscard]] std::string frame_name(std::string name);
/// CAMERA_optical_frame.
[[nodiscard]] std::string optical_frame(const std::string& camera);

/// Throws InputError if the views and links so far do not place `options().parent`.
void check_parent(const LaserCalibrator& calibrator);

/// Sets each determined laser's `link`. If the parent cannot be placed, it warns and takes the
/// camera's optical frame.
void link_frames(const LaserCalibrator& calibrator, LaserCalibration& result);

}  // namespace rigscope::laser
