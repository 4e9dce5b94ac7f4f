#pragma once
// Between our images and OpenCV's. It is not installed.

#include "rigscope/image/image.hpp"

#include <opencv2/core/mat.hpp>

#include <optional>

namespace rigscope::image::opencv {

/// Keeps OpenCV's own log off standard error and its thread pool out of ours. Call before any use.
void prepare();

/// A matrix that shares the image's pixels.
template <typename Value>
[[nodiscard]] cv::Mat view(const Raster<Value>& image) {
  return cv::Mat(image.pixels, false).reshape(1, image.height);
}

/// An image file's pixels as stored. Throws InputError, naming it.
[[nodiscard]] cv::Mat decode_picture(std::span<const std::byte> bytes, std::string_view name);
[[nodiscard]] cv::Mat read_picture(const std::string& path);

/// The counts of a deep image that become the grey levels 0 and 255.
struct GreyLevels {
  double black = 0;
  double white = 255;

  [[nodiscard]] cv::Mat apply(const cv::Mat& picture) const;
};

/// A copy of a decoded picture of any depth and channel count. A deep one keeps the `levels` that
/// it is given if it fits them, and otherwise sets them.
[[nodiscard]] GreyImage grey_from(const cv::Mat& picture, std::optional<GreyLevels>& levels);
[[nodiscard]] GreyImage grey_from(const cv::Mat& picture);
[[nodiscard]] FloatImage float_from(const cv::Mat& picture);
/// As FrameSequence::range. `bits` is 0 where the picture's type tells.
[[nodiscard]] FloatImage range_from(const cv::Mat& picture, int bits);

}  // namespace rigscope::image::opencv
