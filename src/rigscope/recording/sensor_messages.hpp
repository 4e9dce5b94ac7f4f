#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

// Scans and images from ROS 1 bags, ROS 2 .db3 files and MCAP files. Stamps are header stamps.

/// A sensor_msgs/LaserScan, in radians and metres.
struct ScanMessage {
  std::string topic;
  std::int64_t stamp_ns = 0;
  double angle_min = 0;
  double angle_increment = 0;
  double range_min = 0;
  double range_max = 0;
  std::vector<double> ranges;  ///< NaN for no return, and outside range_min to range_max.
};

/// A sensor_msgs/Image or CompressedImage.
struct ImageMessage {
  std::string topic;
  std::int64_t stamp_ns = 0;
  bool compressed = false;  ///< `data` is then an image file, and the sizes below are 0.
  std::string encoding;     ///< Such as "mono8" or "bgr8"; for a compressed image, its format.
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t step = 0;  ///< Bytes from one row to the next. `data` holds height * step or more.
  bool big_endian = false;
  std::string_view data;  ///< Valid only during the callback.
};

struct BagTopic {
  std::string name;
  std::string type;  ///< In ROS 1's form, such as "sensor_msgs/LaserScan".
  std::size_t messages = 0;
};

struct BagSummary {
  std::vector<BagTopic> topics;  ///< All of the bag's topics, by name.
  std::vector<std::string> warnings;
};

/// Messages without a callback are skipped unread.
struct SensorCallbacks {
  std::vector<std::string> topics;  ///< With `*` and `?`; none means all.
  std::function<void(const ScanMessage&)> on_scan;
  std::function<void(const ImageMessage&)> on_image;
};

/// Whether the file's content, or the folder's, is a bag.
[[nodiscard]] bool is_bag(const std::string& path);

/// Streams a bag once, in the order recorded. With no callbacks it only lists the topics.
/// Throws InputError for an unreadable bag, and for a topic that the bag does not have.
BagSummary read_sensor_messages(const std::string& path, const SensorCallbacks& callbacks = {});

}  // namespace rigscope
