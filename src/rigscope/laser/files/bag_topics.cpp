#include "rigscope/laser/files/bag_topics.hpp"

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::laser {
namespace {

std::vector<std::string> topics_of_type(const BagSummary& bag, std::string_view type) {
  std::vector<std::string> names;
  for (const auto& [name, kind, count] : bag.topics) {
    if (kind.starts_with("sensor_msgs/") && kind.ends_with(type)) names.push_back(name);
  }
  return names;
}

/// Accepts a topic with or without its leading slash.
void check_topics(std::vector<SensorTopic>& wanted, const std::vector<std::string>& present,
                  const std::string& kind, const std::string& path) {
  if (present.empty()) throw InputError("{}: it has no {} topic", path, kind);
  if (wanted.empty()) {
    throw InputError("{}: choose among {} with --image-topic", path, list_some(present));
  }
  for (SensorTopic& sensor : wanted) {
    const auto found = std::ranges::find_if(present, [&](const std::string& name) {
      return name == sensor.topic || name == "/" + sensor.topic;
    });
    if (found == present.end()) {
      throw InputError("{}: it has no {} topic {}; it has {}", path, kind, sensor.topic,
                       list_some(present));
    }
    sensor.topic = *found;
  }
}

}  // namespace

BagOptions choose_topics(const std::string& path, const Rig& rig, BagOptions options) {
  const BagSummary bag = read_sensor_messages(path);
  const std::vector<std::string> images = topics_of_type(bag, "Image");
  std::vector<std::string> scans = topics_of_type(bag, "/LaserScan");
  const std::vector<std::string> clouds = topics_of_type(bag, "/PointCloud2");
  scans.insert(scans.end(), clouds.begin(), clouds.end());
  if (options.images.empty() && images.size() == 1) options.images.push_back({"", images.front()});
  for (const Camera& camera : options.images.empty() ? rig.cameras : std::vector<Camera>()) {
    auto named = images;
    std::erase_if(named, [&](auto& topic) { return topic.find(camera.name) == std::string::npos; });
    if (named.size() == 1) options.images.push_back({camera.name, named.front()});
  }
  if (options.scans.empty()) {
    options.scans = values_of(scans, [](auto& topic) { return SensorTopic{"", topic}; });
    // A depth camera's cloud is calibrated only if it is named, or if there is nothing else.
    const auto is_depth = [&](const SensorTopic& sensor) {
      return sensor.topic.find("depth") != std::string::npos &&
             std::ranges::count(clouds, sensor.topic) > 0;
    };
    if (!std::ranges::all_of(options.scans, is_depth)) std::erase_if(options.scans, is_depth);
  }
  check_topics(options.images, images, "image", path);
  check_topics(options.scans, scans, "LaserScan or PointCloud2", path);
  for (SensorTopic& laser : options.scans) {
    if (laser.name.empty()) laser.name = laser.topic.substr(laser.topic.starts_with('/') ? 1 : 0);
  }
  return options;
}

}  // namespace rigscope::laser
