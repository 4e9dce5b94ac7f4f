#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "rigscope/recording/ros/message_reader.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {

/// A vector or quaternion in a message, and the numbers after it that are not read.
struct MessageField {
  const char* name;
  const char* unit;
  Role role;
  std::size_t skipped_after = 0;

  [[nodiscard]] std::size_t size() const { return role == Role::orientation ? 4 : 3; }
};

/// A message type that can be read as channels: a header, perhaps a child frame, then fields.
struct MessageType {
  enum class Form { fields, transform_list, scan };

  std::string_view name;
  std::vector<MessageField> fields;
  bool has_child_frame = false;
  Form form = Form::fields;
  /// It comes along with what a bag was recorded for, so it is chosen unasked only if alone.
  bool is_incidental = false;

  /// A marker and a position count as the same.
  [[nodiscard]] bool offers(Role role) const;
};

/// Null for any other type.
[[nodiscard]] const MessageType* find_message_type(std::string_view name);

/// The messages of one topic, or of one frame in a topic of transforms.
struct Track {
  std::vector<std::int64_t> stamps_ns;
  std::vector<std::int64_t> recorded_ns;
  std::vector<double> values;  ///< Message by message.
  std::size_t width = 0;
  std::size_t disowned =
      0;                 ///< A bit for each field that a covariance of -1 said was not measured.
  double angle_min = 0;  ///< Of the first scan, to whose beams the others are brought.
  double angle_increment = 0;
  std::size_t resampled = 0;  ///< Scans that had other beams.
};

/// A topic's messages.
struct TopicTracks {
  const MessageType* type;
  /// By "" for the topic itself, or by ":" and the frame.
  std::map<std::string, Track, std::less<>> tracks;
  std::size_t unreadable = 0;

  void add(MessageReader message, std::int64_t recorded_ns);
  /// Sensors that share a topic differ in their frames, and so stay apart. This joins the tracks of
  /// frames that only follow each other, and returns whether there were several such.
  bool join_successive_frames();
};

/// Names the channels `prefix` and then the field.
[[nodiscard]] Series series_of(Track track, const MessageType& type, const std::string& name,
                               const std::string& prefix, std::vector<std::string>& warnings);

}  // namespace rigscope::reading
