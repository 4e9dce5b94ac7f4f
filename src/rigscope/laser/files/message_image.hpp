#pragma once

#include "rigscope/image/image.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::laser {

/// A ROS image in grey: compressed, mono, RGB, BGR, Bayer or YUV 4:2:2. Throws InputError, naming
/// the topic, for another encoding.
[[nodiscard]] GreyImage grey_image_of(const ImageMessage& message);

}  // namespace rigscope::laser
