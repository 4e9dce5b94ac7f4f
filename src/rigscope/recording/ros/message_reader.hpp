#pragma once

#include <cstdint>
#include <string_view>

#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/recording/ros/bag.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::reading {

/// Reads a message's fields in order. ROS 1 packs them. CDR has four bytes in front that give the
/// byte order, and aligns each number to its size, or in version 2 to at most four bytes.
class MessageReader {
 public:
  MessageReader(std::string_view message, Serialization serialization);

  template <class Number>
  Number number() {
    bytes_.align(std::min(sizeof(Number), alignment_));
    return bytes_.number<Number>();
  }
  void skip(std::size_t bytes) { bytes_.take(bytes); }
  std::string_view text();
  /// A sequence of bytes.
  std::string_view bytes() { return bytes_.take(number<std::uint32_t>()); }
  /// Reads a std_msgs/Header, and returns its stamp in nanoseconds.
  std::int64_t header();
  /// That of the last header read.
  [[nodiscard]] std::string_view frame_id() const { return frame_id_; }
  /// The length of a sequence, or 0 and not ok() if so many cannot be there.
  std::size_t length(std::size_t least_bytes_each);

  [[nodiscard]] bool ok() const { return bytes_.ok(); }

 private:
  ByteReader bytes_;
  std::size_t alignment_ = 1;
  std::string_view frame_id_;
};

/// Fills all but the topic. False for a message that is too short.
bool read_scan(MessageReader& message, ScanMessage& scan);

}  // namespace rigscope::reading
