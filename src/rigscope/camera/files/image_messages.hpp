#pragma once

#include <opencv2/core/mat.hpp>

#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::camera {

/// The pixels of a message in any of sensor_msgs' encodings, or compressed by image_transport, with
/// colours in OpenCV's order. Throws InputError, naming the topic.
[[nodiscard]] cv::Mat picture_of(const ImageMessage& message);

}  // namespace rigscope::camera
