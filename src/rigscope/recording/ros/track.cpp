#include "rigscope/recording/ros/track.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/provenance.hpp"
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
        {"linear_acceleration", "m/s^2", Role::accelerometer, 9}}},
      {"geometry_msgs/PoseStamped", {position, orientation}},
      {"geometry_msgs/PoseWithCovarianceStamped", {position, orientation}},
      {"geometry_msgs/PointStamped", {{"point", "m", Role::position}}},
      {"geometry_msgs/TransformStamped", transform, true},
      {"nav_msgs/Odometry",
       {position, {"orientation", "", Role::orientation, 36}, linear, angular},
       true},
      {"tf2_msgs/TFMessage", transform, true, Form::transform_list, true},
      {"tf/tfMessage", transform, true, Form::transform_list, true},
      {"geometry_msgs/Vector3Stamped", {{"vector", "", Role::unknown}}, false, Form::fields, true},
      {"sensor_msgs/MagneticField",
       {{"magnetic_field", "T", Role::unknown}},
       false,
       Form::fields,
       true},
      {"sensor_msgs/LaserScan", {}, false, Form::scan},
  };
  return types;
}

Track& track_of(TopicTracks& topic, std::string_view frame, std::string_view child) {
  constexpr std::size_t most_frames = 64;  // Past so many, a driver is numbering its messages.
  const bool is_list = topic.type->form == Form::transform_list;
  thread_local std::string key;
  key.assign(1, ':').append(is_list ? child : frame);
  if (!is_list && !child.empty()) key.append(1, '>').append(child);
  if (const auto known = topic.tracks.find(key); known != topic.tracks.end()) return known->second;
  return topic.tracks[is_list || topic.tracks.size() < most_frames ? to_utf8(key) : ":others"];
}

bool add_fields(TopicTracks& topic, MessageReader& message, std::int64_t recorded_ns) {
  const std::int64_t stamp_ns = message.header();
  const std::string_view child = topic.type->has_child_frame ? message.text() : "";
  std::array<double, 16> row{};
  std::size_t width = 0;
  std::size_t disowned = 0;
  for (const MessageField& field : topic.type->fields) {
    const std::span<double> numbers = std::span(row).subspan(width, field.size());
    width += field.size();
    for (double& number : numbers) number = message.number<double>();
    // An IMU marks what it does not measure by a covariance that starts with -1. Some drivers mean
    // only that they know no covariance, and their readings are not zeros.
    const bool marked =
        field.skipped_after > 0 && message.number<double>() == -1 && field.skipped_after == 9;
    if (field.skipped_after > 0) message.skip((field.skipped_after - 1) * sizeof(double));
    const bool zeros = std::ranges::count(numbers, 0.0) == std::ssize(numbers);
    const bool absent = field.role == Role::orientation ? marked || zeros : marked && zeros;
    if (marked && field.role != Role::orientation)
      disowned |= 1U << (&field - topic.type->fields.data());
    for (double& number : numbers) {
      if (absent || std::isinf(number)) number = missing_value;
    }
  }
  if (!message.ok()) return false;
  Track& track = track_of(topic, message.frame_id(), child);
  track.width = width;
  track.disowned |= disowned;
  track.stamps_ns.push_back(stamp_ns);
  track.recorded_ns.push_back(recorded_ns);
  track.values.insert(track.values.end(), row.begin(),
                      row.begin() + static_cast<std::ptrdiff_t>(width));
  return true;
}

/// The range at a fractional beam: on the line between its neighbours, unless an edge parts them.
double range_between(const std::vector<double>& ranges, double beam) {
  constexpr double same_beam = 1e-3;
  constexpr double edge = 0.2;  // Of the range.
  if (!(beam > -same_beam && beam < double(ranges.size() - 1) + same_beam)) return missing_value;
  const double nearest = ranges[static_cast<std::size_t>(std::lround(beam))];
  if (std::abs(std::remainder(beam, 1)) < same_beam) return nearest;
  const auto low = static_cast<std::size_t>(beam);
  const bool is_smooth = std::abs(ranges[low + 1] - ranges[low]) < edge * nearest;
  return is_smooth ? std::lerp(ranges[low], ranges[low + 1], beam - double(low)) : nearest;
}

bool add_scan(TopicTracks& topic, MessageReader& message, std::int64_t recorded_ns) {
  ScanMessage scan;
  if (!read_scan(message, scan) || scan.ranges.empty() || scan.ranges.size() > max_columns)
    return false;
  Track& track = track_of(topic, message.frame_id(), "");
  if (track.width == 0) {
    track.width = scan.ranges.size();
    track.angle_min = scan.angle_min;
    track.angle_increment = scan.angle_increment;
  }
  if (2 * scan.ranges.size() < track.width) return false;
  track.stamps_ns.push_back(scan.stamp_ns);
  track.recorded_ns.push_back(recorded_ns);
  // Spinning scanners give a beam more or less from turn to turn, at other angles.
  if (scan.angle_min == track.angle_min && scan.angle_increment == track.angle_increment) {
    scan.ranges.resize(track.width, missing_value);
    track.values.insert(track.values.end(), scan.ranges.begin(), scan.ranges.end());
    return true;
  }
  ++track.resampled;
  for (std::size_t i = 0; i < track.width; ++i) {
    const double angle = track.angle_min + double(i) * track.angle_increment;
    track.values.push_back(
        range_between(scan.ranges, (angle - scan.angle_min) / scan.angle_increment));
  }
  return true;
}

bool is_all_missing(const Channel& channel) {
  return std::ranges::all_of(channel.values, [](double value) { return std::isnan(value); });
}

/// Leaves out the fields that no message has, with a warning where a sensor's reading is meant.
void drop_absent_fields(const Track& track, const MessageType& type, Series& series,
                        std::vector<std::string>& warnings) {
  for (std::size_t i = 0; i < type.fields.size(); ++i) {
    const MessageField& field = type.fields[i];
    const bool disowned = (track.disowned >> i & 1U) != 0;
    if (!disowned && field.role != Role::orientation) continue;
    const auto is_absent = [&](const Channel& channel) {
      return channel.role == field.role && is_all_missing(channel);
    };
    const bool dropped = std::erase_if(series.channels, is_absent) > 0;
    if (!disowned) continue;
    warnings.push_back(
        fmt::format("{}: a covariance of -1 says that {} is not measured; {}", series.name,
                    field.name, dropped ? "it was left out" : "values other than zeros were kept"));
  }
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

bool TopicTracks::join_successive_frames() {
  if (type->form == Form::transform_list || tracks.empty()) return false;
  std::vector<Track*> order;
  for (auto& [key, track] : tracks) order.push_back(&track);
  std::ranges::sort(order, {}, [](const Track* track) { return track->recorded_ns.front(); });
  const auto are_apart = [](const Track* a, const Track* b) {
    return a->recorded_ns.back() > b->recorded_ns.front() || a->width != b->width;
  };
  if (std::ranges::adjacent_find(order, are_apart) != order.end()) return false;
  Track joined = std::move(*order[0]);
  for (const Track* track : std::span(order).subspan(1)) {
    std::ranges::copy(track->stamps_ns, std::back_inserter(joined.stamps_ns));
    std::ranges::copy(track->recorded_ns, std::back_inserter(joined.recorded_ns));
    std::ranges::copy(track->values, std::back_inserter(joined.values));
    joined.disowned |= track->disowned;
    joined.resampled += track->resampled;
  }
  tracks.clear();
  tracks[""] = std::move(joined);
  return order.size() > 1;
}

Series series_of(Track track, const MessageType& type, const std::string& name,
                 const std::string& prefix, std::vector<std::string>& warnings) {
  const auto never_changes = [](const std::vector<std::int64_t>& times) {
    return std::ranges::adjacent_find(times, std::not_equal_to()) == times.end();
  };
  const bool unstamped = never_changes(track.stamps_ns) && !never_changes(track.recorded_ns);
  if (unstamped) {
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
  series.stamped_by(unstamped ? "the time of recording" : "header.stamp", "ns");
  mark_as_stated(series.channels);
  drop_absent_fields(track, type, series, warnings);
  // Only its topic's name hints at what a bare vector is. ROS has a convention for its units.
  const Role hinted = role_of_sensor(name.substr(0, name.find(':'))).value_or(Role::unknown);
  if (type.name.ends_with("Vector3Stamped") &&
      (hinted == Role::gyro || hinted == Role::accelerometer)) {
    for (Channel& channel : series.channels) {
      channel.role = hinted;
      channel.unit = hinted == Role::gyro ? "rad/s" : "m/s^2";
      channel.role_source = channel.unit_source = Provenance::guess;
    }
  }
  if (track.resampled > 0) {
    warnings.push_back(
        fmt::format("{}: the beams of {} are at other angles than the first's; their ranges were "
                    "interpolated, which smooths their noise",
                    name, format_count(track.resampled, "scan")));
  }
  return series;
}

}  // namespace rigscope::reading
