#pragma once
// The only header that includes OpenCV. It is not installed.

#include "rigscope/image/image.hpp"

#include <opencv2/core/mat.hpp>

namespace rigscope::image::opencv {

/// Keeps OpenCV's own log off standard error and its thread pool out of ours. Call before any use.
void prepare();

/// A matrix that shares the image's pixels.
template <typename Value>
[[nodiscard]] cv::Mat view(const Raster<Value>& image) {
  return cv::Mat(image.pixels, false).reshape(1, image.height);
}

/// A copy of a decoded picture of any depth and channel count.
[[nodiscard]] GreyImage grey_from(const cv::Mat& picture);
[[nodiscard]] FloatImage float_from(const cv::Mat& picture);

}  // namespace rigscope::image::opencv
