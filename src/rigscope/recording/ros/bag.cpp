#include "rigscope/recording/ros/bag.hpp"

#include <algorithm>
#include <filesystem>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"

namespace rigscope::reading {
namespace {

constexpr std::string_view ros1_start = "#ROSBAG V";
constexpr std::string_view mcap_start = "\x89MCAP";
constexpr std::string_view sqlite_start = "SQLite format 3";

}  // namespace

Topic& Bag::topic(std::string_view name, std::string_view type, Serialization serialization) {
  std::string plain_type = to_utf8(type);
  if (const auto at = plain_type.find("/msg/"); at != std::string::npos) plain_type.erase(at, 4);
  const auto [entry, is_new] = topics.try_emplace({to_utf8(name), plain_type});
  if (is_new) {
    entry->second = {entry->first.first, plain_type, serialization};
    if (serialization != Serialization::other) subscribe_(entry->second);
  }
  return entry->second;
}

bool Bag::pass_message(Input& input, std::uint64_t size, std::uint32_t id,
                       std::int64_t recorded_ns) {
  const auto known = ids.find(id);
  Topic& topic = known == ids.end() ? undeclared_ : *known->second;
  if (known == ids.end() && topic.messages == 0)
    warn("skipped messages whose topic is not declared before them");
  check_size(size, max_message_bytes, "a message", input.position());
  if (topic.receive) {
    // No record starts with zeros. If they follow, a power loss may have zeroed this one's end too.
    constexpr std::string_view zeros("\0\0\0\0\0\0\0\0\0", 9);
    const std::string_view ahead = input.peek(size + zeros.size() - 1);
    if (ahead.size() < size || (ahead.size() == size + zeros.size() - 1 && ahead.ends_with(zeros)))
      return false;
    topic.receive(input.take(size), recorded_ns);
  } else if (!input.skip(size)) {
    return false;
  }
  ++topic.messages;
  return true;
}

void Bag::warn(const std::string& warning) {
  constexpr std::size_t enough = 20;
  if (warnings.size() < enough && std::ranges::find(warnings, warning) == warnings.end())
    warnings.push_back(warning);
}

void check_size(std::uint64_t size, std::size_t limit, std::string_view what,
                std::uint64_t position) {
  if (size <= limit) return;
  throw InputError("{} near byte {} claims {} bytes, past the limit of {} MiB", what, position,
                   size, limit / mebibyte);
}

bool topic_matches(std::string_view pattern, std::string_view name) {
  if (pattern.starts_with('/')) pattern.remove_prefix(1);
  if (name.starts_with('/')) name.remove_prefix(1);
  return matches_wildcard(pattern, name);
}

bool is_bag(Input& input) {
  const std::string_view start = input.peek(16);
  return start.starts_with(ros1_start) || start.starts_with(mcap_start) ||
         start.starts_with(sqlite_start);
}

void walk_bag(Input& input, const std::string& path, Bag& bag) {
  bag.ids.clear();
  const std::string_view start = input.peek(16);
  if (start.starts_with(ros1_start)) {
    walk_ros1_bag(input, bag);
  } else if (start.starts_with(mcap_start)) {
    walk_mcap(input, bag);
  } else if (start.starts_with(sqlite_start)) {
    walk_db3(input, path, bag);
  } else {
    throw InputError("is not a ROS 1 bag, a ROS 2 .db3 file or an MCAP file");
  }
}

std::vector<std::string> bag_files_in(const std::string& folder) {
  std::vector<std::string> paths;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (!entry.is_regular_file(error)) continue;
    Input input = decompressed(open_file(entry.path()));
    if (is_bag(input)) paths.push_back(entry.path());
  }
  std::ranges::sort(paths, natural_less);
  return paths;
}

void walk_bag(const std::string& path, Bag& bag) {
  if (std::error_code error; !std::filesystem::is_directory(path, error)) {
    Input input = decompressed(open_file(path));
    return walk_bag(input, path, bag);
  }
  const std::vector<std::string> parts = bag_files_in(path);
  if (parts.empty()) throw InputError("is a folder with no ROS bag in it; name a file");
  for (const std::string& part : parts)
    naming(std::filesystem::path(part).filename(), [&] { walk_bag(part, bag); });
}

}  // namespace rigscope::reading
