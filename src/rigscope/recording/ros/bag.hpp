#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope::reading {

enum class Serialization { ros1, cdr, other };

struct Topic {
  std::string name;
  std::string type;  ///< In ROS 1's form: "sensor_msgs/Imu".
  Serialization serialization = Serialization::other;
  std::size_t messages = 0;
  /// Given each message and the time it was recorded. Without it, messages are skipped unread.
  std::function<void(std::string_view, std::int64_t)> receive;
};

struct CompressedChunk {
  std::optional<Codec> codec;  ///< None for one that only has its checksum to be checked.
  std::uint64_t position = 0;  ///< In the file, for messages.
  std::size_t size = 0;        ///< Of the content; 0 if the writer never filled it in.
  std::uint32_t crc = 0;       ///< Of the content; 0 if there is none.
  std::string bytes;
};

/// What the three containers have in common: topics, whose messages stream past once.
class Bag {
 public:
  /// `subscribe` is called for each new topic, and may set its receiver.
  explicit Bag(std::function<void(Topic&)> subscribe) : subscribe_(std::move(subscribe)) {}

  /// Several connections may share one topic. The reference stays valid.
  Topic& topic(std::string_view name, std::string_view type, Serialization serialization);
  /// Counts a message of `size` bytes on the connection or channel `id`, and delivers or skips it.
  /// False if the input ends first.
  bool pass_message(Input& input, std::uint64_t size, std::uint32_t id, std::int64_t recorded_ns);
  /// Hands a message to the topic's receiver, unpacked if rosbag2 compressed it alone.
  void deliver(Topic& topic, std::string_view message, std::int64_t recorded_ns);
  /// Runs `read`. If that finds damage, and messages have been read before or `go_on` is set, the
  /// error becomes a warning that starts with `what`. An error from a receiver always passes.
  void read_up_to_damage(const std::string& what, const std::function<void()>& read,
                         bool go_on = false);
  /// A few chunks at a time are decompressed in parallel, and go to `read_chunk` in order. A
  /// damaged one is skipped with a warning.
  void push_chunk(CompressedChunk chunk);
  /// Must be called before any record outside the chunks is used, and at the end.
  void flush_chunks();
  /// Adds a warning, unless it is there already.
  void warn(const std::string& warning);

  /// By name and type.
  std::map<std::pair<std::string, std::string>, Topic> topics;
  std::unordered_map<std::uint32_t, Topic*> ids;  ///< Those that the current file has declared.
  std::function<void(Input&)> read_chunk;
  /// The current file from its start, unless it is a pipe. Where the chunk that declared a topic is
  /// lost, the file's summary declares it again.
  std::function<Input()> reopen;
  std::string format;
  std::vector<std::string> warnings;

 private:
  void declare_from_summary();

  std::function<void(Topic&)> subscribe_;
  Topic undeclared_;
  std::string unpacked_;
  bool delivering_ = false;
  std::vector<CompressedChunk> waiting_;
  std::vector<std::string> contents_;
  std::size_t waiting_bytes_ = 0;
};

/// Whether the input starts as a ROS 1 bag, an MCAP file or an SQLite database does.
[[nodiscard]] bool is_bag(Input& input);

/// Streams any of the three. `path` lets SQLite read a file in place, and may be empty.
void walk_bag(Input& input, const std::string& path, Bag& bag);
/// For Bag::reopen: nothing for a pipe.
[[nodiscard]] std::function<Input()> reopener(const std::string& path);
/// Streams a file, or those of a ROS 2 bag's folder in order. It does not need the metadata.
void walk_bag(const std::string& path, Bag& bag);
[[nodiscard]] std::vector<std::string> bag_files_in(const std::string& folder);

void walk_ros1_bag(Input& input, Bag& bag);
void walk_mcap(Input& input, Bag& bag);
void walk_db3(Input& input, const std::string& path, Bag& bag);

/// With `*` and `?`, and with or without the leading slash.
[[nodiscard]] bool topic_matches(std::string_view pattern, std::string_view name);

/// Throws InputError if a size field is past its limit.
void check_size(std::uint64_t size, std::size_t limit, std::string_view what,
                std::uint64_t position);

/// Reads the chosen topics as channels. `walk` streams the file into the bag that it is given.
void read_bag(const std::function<void(Bag&)>& walk, const ReadOptions& options,
              Recording& recording);

}  // namespace rigscope::reading
