#include "rigscope/recording/ros/track.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "rigscope/core/constants.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/text/cells.hpp"

namespace rigscope::reading {
namespace {

using Form = MessageType::Form;

const std::vector<MessageType>& message_types() {
  constexpr MessageField position{"position", "m", Role::position};
  constexpr MessageField orientation{"orientation", "", Role::orientation};
  constexpr MessageField linear{"twist.linear", "m/s", Role::unknown};
  constexpr MessageField angular{"twist.angular", "rad/s", Role::unknown};
  static const std::vector<MessageField> transform{{"translation", "m", Role::position},
                                                   {"rotation", "", Role::orientation}};
  static const std::vector<MessageType> types{
      {"sensor_msgs/Imu",
       {{"orientation", "", Role::orientation, 9},
        {"angular_velocity", "rad/s", Role::gyro, 9},
        {"linear_acceleration", "m/s^2", Role::accelerometer}}},
      {"geometry_msgs/PoseStamped", {position, orientation}},
      {"geometry_msgs/PoseWithCovarianceStamped", {position, orientation}},
      {"geometry_msgs/PointStamped", {{"point", "m", Role::position}}},
      {"geometry_msgs/TransformStamped", transform, true},
      {"nav_msgs/Odometry",
       {position, {"orientation", "", Role::orientation, 36}, linear, angular},
       true},
      {"tf2_msgs/TFMessage", transform, true, Form::transform_list},
      {"tf/tfMessage", transform, true, Form::transform_list},
      {"sensor_msgs/LaserScan", {}, false, Form::scan},
  };
  return types;
}

bool add_fields(TopicTracks& topic, MessageReader& message, std::int64_t recorded_ns) {
  const std::int64_t stamp_ns = message.header();
  const std::string_view child = topic.type->has_child_frame ? message.text() : "";
  std::array<double, 16> row{};
  std::size_t width = 0;
  for (const MessageField& field : topic.type->fields) {
    const std::span<double> numbers = std::span(row).subspan(width, field.size());
    width += field.size();
    for (double& number : numbers) number = message.number<double>();
    // An IMU marks what it does not measure by a covariance that starts with -1.
    const bool absent =
        field.skipped_after > 0 && message.number<double>() == -1 && field.skipped_after == 9;
    for (std::size_t i = 1; i < field.skipped_after; ++i) message.number<double>();
    const bool no_rotation =
        field.role == Role::orientation && std::ranges::count(numbers, 0.0) == 4;
    for (double& number : numbers) {
      if ((absent && field.role == Role::orientation) || no_rotation || std::isinf(number))
        number = missing_value;
    }
  }
  if (!message.ok()) return false;
  Track& track =
      topic.tracks[topic.type->form == Form::transform_list ? ':' + to_utf8(child) : std::string()];
  track.width = width;
  track.stamps_ns.push_back(stamp_ns);
  track.recorded_ns.push_back(recorded_ns);
  track.values.insert(track.values.end(), row.begin(),
                      row.begin() + static_cast<std::ptrdiff_t>(width));
  return true;
}

bool add_scan(TopicTracks& topic, MessageReader& message, std::int64_t recorded_ns) {
  ScanMessage scan;
  if (!read_scan(message, scan) || scan.ranges.empty() || scan.ranges.size() > max_columns)
    return false;
  Track& track = topic.tracks[""];
  if (track.width == 0) track.width = scan.ranges.size();
  // Spinning scanners give a beam more or less from turn to turn.
  if (2 * scan.ranges.size() < track.width) return false;
  scan.ranges.resize(track.width, missing_value);
  track.stamps_ns.push_back(scan.stamp_ns);
  track.recorded_ns.push_back(recorded_ns);
  track.values.insert(track.values.end(), scan.ranges.begin(), scan.ranges.end());
  return true;
}

}  // namespace

bool MessageType::offers(Role role) const {
  const Role wanted = role == Role::marker ? Role::position : role;
  return std::ranges::find(fields, wanted, &MessageField::role) != fields.end();
}

const MessageType* find_message_type(std::string_view name) {
  const auto found = std::ranges::find(message_types(), name, &MessageType::name);
  return found == message_types().end() ? nullptr : &*found;
}

void TopicTracks::add(MessageReader message, std::int64_t recorded_ns) {
  const auto add_one = type->form == Form::scan ? add_scan : add_fields;
  const std::size_t count =
      type->form == Form::transform_list ? message.length(7 * sizeof(double)) : 1;
  bool whole = true;
  for (std::size_t i = 0; i < count && whole; ++i) whole = add_one(*this, message, recorded_ns);
  unreadable += whole && message.ok() ? 0 : 1;
}

Series series_of(Track track, const MessageType& type, const std::string& name,
                 const std::string& prefix, std::vector<std::string>& warnings) {
  const auto never_changes = [](const std::vector<std::int64_t>& times) {
    return std::ranges::adjacent_find(times, std::not_equal_to()) == times.end();
  };
  if (never_changes(track.stamps_ns) && !never_changes(track.recorded_ns)) {
    warnings.push_back(name +
                       ": the header stamps never change, so the times of recording are used");
    track.stamps_ns = track.recorded_ns;
  }
  Series series{.name = name, .origin_ns = track.stamps_ns[track.stamps_ns.size() / 2]};
  for (const std::int64_t stamp : track.stamps_ns)
    series.stamps.push_back(Stamp{stamp}.since(series.origin_ns) / 1e9);
  for (std::size_t i = 0; type.form == Form::scan && i < track.width; ++i)
    series.channels.push_back({fmt::format("{}range{}", prefix, i), "m"});
  for (const MessageField& field : type.fields) {
    const std::string stem = prefix + field.name;
    for (const char axis : std::string_view("xyzw", field.size())) {
      series.channels.push_back({stem + '.' + axis, field.unit, field.role,
                                 field.role == Role::unknown ? stem : name, axis});
    }
  }
  for (std::size_t column = 0; column < track.width; ++column) {
    std::vector<double>& values = series.channels[column].values;
    values.resize(series.stamps.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = track.values[i * track.width + column];
  }
  std::erase_if(series.channels, [](const Channel& channel) {
    return channel.role == Role::orientation &&
           std::ranges::all_of(channel.values, [](double value) { return std::isnan(value); });
  });
  return series;
}

}  // namespace rigscope::reading
