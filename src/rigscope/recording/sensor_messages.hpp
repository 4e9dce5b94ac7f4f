#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

// Scans, clouds and images from ROS 1 bags, ROS 2 .db3 files and MCAP files. Stamps are header
// stamps.

/// A sensor_msgs/LaserScan, in radians and metres.
struct ScanMessage {
  std::string topic;
  std::int64_t stamp_ns = 0;
  double angle_min = 0;
  double angle_increment = 0;
  double range_min = 0;
  double range_max = 0;
  std::vector<double> ranges;  ///< NaN for no return, and outside range_min to range_max.
  std::string frame_id;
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
  std::string frame_id;
};

/// A sensor_msgs/CameraInfo. The matrices are row by row.
struct CameraInfoMessage {
  std::string topic;
  std::int64_t stamp_ns = 0;
  std::string frame_id;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::string distortion_model;
  std::vector<double> d;
  std::array<double, 9> k{};
  std::array<double, 9> r{};
  std::array<double, 12> p{};
  std::uint32_t binning_x = 0;  ///< 0 means 1.
  std::uint32_t binning_y = 0;
  std::uint32_t roi_x = 0;  ///< In unbinned pixels. A width of 0 means the whole image.
  std::uint32_t roi_y = 0;
  std::uint32_t roi_width = 0;
  std::uint32_t roi_height = 0;
};

/// A sensor_msgs/PointCloud2. Only the message's own length has been checked.
struct CloudMessage {
  struct Field {
    std::string name;
    std::uint32_t offset = 0;
    std::uint8_t datatype =
        0;  ///< 1 to 8: int8, uint8, int16, uint16, int32, uint32, float, double.
    std::uint32_t count = 0;
  };

  std::string topic;
  std::int64_t stamp_ns = 0;
  std::string frame_id;
  std::uint32_t height = 0;
  std::uint32_t width = 0;
  std::vector<Field> fields;
  bool big_endian = false;
  std::uint32_t point_step = 0;
  std::uint32_t row_step = 0;
  std::string_view data;  ///< Valid only during the callback.
};

/// One transform of a tf2_msgs/TFMessage.
struct TransformMessage {
  std::string parent;
  std::string child;
  std::array<double, 7> pose{};  ///< Of the child in the parent: x, y, z, then qx, qy, qz, qw.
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
  std::function<void(const CameraInfoMessage&)> on_camera_info;
  std::function<void(const CloudMessage&)> on_cloud;
  std::function<void(const TransformMessage&)> on_transform;
};

/// Whether the file's content, or the folder's, is a bag.
[[nodiscard]] bool is_bag(const std::string& path);

/// Streams a bag once, in the order recorded. With no callbacks it only lists the topics.
/// Throws InputError for an unreadable bag, and for a topic that the bag does not have.
BagSummary read_sensor_messages(const std::string& path, const SensorCallbacks& callbacks = {});

}  // namespace rigscope
