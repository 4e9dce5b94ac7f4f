#pragma once

#include <string>

#include "rigscope/image/image.hpp"
#include "rigscope/laser/calibrator.hpp"

namespace rigscope::laser {

/// Turned as the camera's lens expects it.
[[nodiscard]] GreyImage read_camera_image(const std::string& path, const Camera& camera);

/// Finds the calibrator's board in a camera's image; the corners are empty if it is not there.
/// Throws InputError, naming `name`, for an image of another size than the camera's.
[[nodiscard]] BoardImage find_board_in(const GreyImage& image, const std::string& name,
                                       std::size_t camera, const LaserCalibrator& calibrator);

/// The same for an image file, with its path and preview.
[[nodiscard]] BoardImage read_board_image(const std::string& path, std::size_t camera,
                                          const LaserCalibrator& calibrator);

/// A small JPEG of the image.
[[nodiscard]] std::string make_preview(const GreyImage& image);

}  // namespace rigscope::laser
