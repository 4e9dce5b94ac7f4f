#include "rigscope/recording/ros/message_reader.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"

namespace rigscope::reading {

MessageReader::MessageReader(std::string_view message, Serialization serialization)
    : bytes_(message) {
  if (serialization != Serialization::cdr) return;
  const std::string_view prefix = bytes_.take(4);
  // 0 and 1 are plain CDR, 6 and 7 its version 2; the odd ones are little-endian.
  const int kind = prefix.empty() || prefix[0] != 0 ? -1 : prefix[1];
  const bool is_plain = kind == 0 || kind == 1 || kind == 6 || kind == 7;
  bytes_ = ByteReader(is_plain ? message.substr(4) : "", kind % 2 == 0);
  alignment_ = kind < 6 ? 8 : 4;
}

std::string_view MessageReader::text() {
  const std::string_view text = bytes();
  return text.ends_with('\0') ? text.substr(0, text.size() - 1) : text;
}

std::int64_t MessageReader::header() {
  const bool is_ros1 = alignment_ == 1;
  if (is_ros1) number<std::uint32_t>();  // The sequence number.
  const std::int64_t seconds =
      is_ros1 ? std::int64_t{number<std::uint32_t>()} : number<std::int32_t>();
  const std::int64_t stamp_ns = seconds * 1'000'000'000 + number<std::uint32_t>();
  frame_id_ = text();
  return stamp_ns;
}

std::size_t MessageReader::length(std::size_t least_bytes_each) {
  const std::size_t count = number<std::uint32_t>();
  if (count <= bytes_.remaining() / least_bytes_each) return count;
  bytes_.take(bytes_.remaining() + 1);
  return 0;
}

bool read_scan(MessageReader& message, ScanMessage& scan) {
  scan.stamp_ns = message.header();
  scan.angle_min = message.number<float>();
  message.number<float>();  // angle_max
  scan.angle_increment = message.number<float>();
  message.number<float>();  // time_increment
  message.number<float>();  // scan_time
  scan.range_min = message.number<float>();
  scan.range_max = message.number<float>();
  const bool has_limits = scan.range_max > scan.range_min;
  scan.ranges.resize(message.length(sizeof(float)));
  for (double& range : scan.ranges) {
    range = message.number<float>();
    const bool outside = has_limits && (range < scan.range_min || range > scan.range_max);
    if (outside || range <= 0 || std::isinf(range)) range = missing_value;
  }
  return message.ok();
}

}  // namespace rigscope::reading
