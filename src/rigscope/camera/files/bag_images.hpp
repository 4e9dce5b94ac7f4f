#pragma once

#include <optional>
#include <string>

#include "rigscope/camera/lens.hpp"
#include "rigscope/image/frames.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope {

/// An image message in any of sensor_msgs' encodings, raw or compressed. Throws InputError.
[[nodiscard]] GreyImage decode_grey_image(const ImageMessage& message);

/// The images of "BAG:TOPIC", or of a bag that has one image topic; nothing if `text` names no bag.
/// Its files are named BAG:TOPIC/STAMP_NS, so that topics pair as stamped files do.
[[nodiscard]] std::optional<CameraSource> find_bag_frames(const std::string& text);

/// The first message of the CameraInfo topic that belongs to an image topic, if there is one.
[[nodiscard]] std::optional<CameraInfoMessage> camera_info_for(const std::string& bag,
                                                               const std::string& image_topic);
/// Nothing for a source that is not a topic.
[[nodiscard]] std::optional<CameraInfoMessage> camera_info_for(const CameraSource& source);

/// By ROS's convention, as in image_rect and image_rect_color.
[[nodiscard]] bool is_rectified_topic(const std::string& topic);

/// The lens of the published images: the projection matrix for `rectified` ones, else the camera
/// matrix and distortion, after cropping and binning. Throws InputError for an uncalibrated camera.
[[nodiscard]] Lens lens_of(const CameraInfoMessage& info, bool rectified);

}  // namespace rigscope
