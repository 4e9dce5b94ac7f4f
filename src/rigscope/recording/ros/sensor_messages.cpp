#include "rigscope/recording/sensor_messages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/ros/message_reader.hpp"

namespace rigscope {
namespace {

using reading::MessageReader;

bool read_image(MessageReader& message, ImageMessage& image) {
  image.stamp_ns = message.header();
  if (!image.compressed) {
    image.height = message.number<std::uint32_t>();
    image.width = message.number<std::uint32_t>();
  }
  image.encoding = to_utf8(message.text());
  if (!image.compressed) {
    image.big_endian = message.number<std::uint8_t>() != 0;
    image.step = message.number<std::uint32_t>();
  }
  image.data = message.bytes();
  return message.ok() && image.step >= image.width &&
         image.data.size() >= std::uint64_t{image.height} * image.step;
}

bool read_camera_info(MessageReader& message, CameraInfoMessage& info) {
  const auto fill = [&](auto& values) {
    for (double& value : values) value = message.number<double>();
  };
  info.stamp_ns = message.header();
  info.height = message.number<std::uint32_t>();
  info.width = message.number<std::uint32_t>();
  info.distortion_model = to_utf8(message.text());
  info.d.resize(message.length(sizeof(double)));
  fill(info.d);
  fill(info.k);
  fill(info.r);
  fill(info.p);
  for (std::uint32_t* field : {&info.binning_x, &info.binning_y, &info.roi_x, &info.roi_y,
                               &info.roi_height, &info.roi_width}) {
    *field = message.number<std::uint32_t>();
  }
  return message.ok();
}

bool read_cloud_message(MessageReader& message, CloudMessage& cloud) {
  constexpr std::size_t least_field_bytes = 13;
  cloud.stamp_ns = message.header();
  cloud.height = message.number<std::uint32_t>();
  cloud.width = message.number<std::uint32_t>();
  cloud.fields.resize(message.length(least_field_bytes));
  for (CloudMessage::Field& field : cloud.fields) {
    field = {to_utf8(message.text()), message.number<std::uint32_t>(),
             message.number<std::uint8_t>(), message.number<std::uint32_t>()};
  }
  cloud.big_endian = message.number<std::uint8_t>() != 0;
  cloud.point_step = message.number<std::uint32_t>();
  cloud.row_step = message.number<std::uint32_t>();
  cloud.data = message.bytes();
  return message.ok();
}

bool read_transforms(MessageReader& message,
                     const std::function<void(const TransformMessage&)>& callback) {
  for (std::size_t left = message.length(sizeof(TransformMessage::pose)); left > 0; --left) {
    message.header();
    TransformMessage transform{to_utf8(message.frame_id()), to_utf8(message.text())};
    for (double& value : transform.pose) value = message.number<double>();
    if (message.ok()) callback(transform);
  }
  return message.ok();
}

template <class Message>
void subscribe(reading::Topic& topic, Message blank, bool (*read)(MessageReader&, Message&),
               const std::function<void(const Message&)>& callback, std::size_t& unreadable) {
  if (!callback) return;
  topic.receive = [&topic, &callback, &unreadable, read, message = std::move(blank)](
                      std::string_view bytes, std::int64_t recorded_ns) mutable {
    MessageReader reader(bytes, topic.serialization);
    if (!read(reader, message)) {
      ++unreadable;
      return;
    }
    if (message.stamp_ns == 0) message.stamp_ns = recorded_ns;
    message.frame_id = to_utf8(reader.frame_id());
    callback(message);
  };
}

BagSummary summarise(const reading::Bag& bag, const std::vector<std::string>& patterns) {
  BagSummary summary{.warnings = bag.warnings};
  std::vector<std::string> names;
  for (const auto& [key, topic] : bag.topics) {
    summary.topics.push_back({topic.name, topic.type, topic.messages});
    names.push_back(topic.name);
  }
  for (const std::string& pattern : patterns) {
    if (std::ranges::any_of(
            names, [&](const auto& name) { return reading::topic_matches(pattern, name); }))
      continue;
    throw InputError("has no topic '{}'; its topics are {}", pattern, list_some(names, 40));
  }
  return summary;
}

}  // namespace

bool is_bag(const std::string& path) try {
  std::error_code error;
  if (std::filesystem::is_directory(path, error)) return !reading::bag_files_in(path).empty();
  if (!std::filesystem::is_regular_file(path, error)) return false;  // Looking would use up a pipe.
  reading::Input input = reading::decompressed(reading::open_file(path));
  return reading::is_bag(input);
} catch (const InputError&) {
  return false;
}

BagSummary read_sensor_messages(const std::string& path, const SensorCallbacks& callbacks) try {
  std::size_t unreadable = 0;
  reading::Bag bag([&](reading::Topic& topic) {
    const auto matches = [&](const std::string& pattern) {
      return reading::topic_matches(pattern, topic.name);
    };
    if (!callbacks.topics.empty() && std::ranges::none_of(callbacks.topics, matches)) return;
    const bool compressed = topic.type == "sensor_msgs/CompressedImage";
    if (topic.type == "sensor_msgs/LaserScan") {
      subscribe(topic, ScanMessage{topic.name}, reading::read_scan, callbacks.on_scan, unreadable);
    } else if (compressed || topic.type == "sensor_msgs/Image") {
      subscribe(topic, ImageMessage{.topic = topic.name, .compressed = compressed}, read_image,
                callbacks.on_image, unreadable);
    } else if (topic.type == "sensor_msgs/CameraInfo") {
      subscribe(topic, CameraInfoMessage{topic.name}, read_camera_info, callbacks.on_camera_info,
                unreadable);
    } else if (topic.type == "sensor_msgs/PointCloud2") {
      subscribe(topic, CloudMessage{topic.name}, read_cloud_message, callbacks.on_cloud,
                unreadable);
    } else if (topic.type == "tf2_msgs/TFMessage" && callbacks.on_transform) {
      topic.receive = [&](std::string_view bytes, std::int64_t /*recorded_ns*/) {
        MessageReader reader(bytes, topic.serialization);
        if (!read_transforms(reader, callbacks.on_transform)) ++unreadable;
      };
    }
  });
  reading::walk_bag(path, bag);
  if (unreadable > 0)
    bag.warn(
        fmt::format("skipped {} that did not fit the type", format_count(unreadable, "message")));
  return summarise(bag, callbacks.topics);
} catch (const InputError& error) {
  throw InputError(reading::source_name(path) + ": " + error.what());
}

}  // namespace rigscope
