#include "rigscope/recording/ros/bag.hpp"

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"

namespace rigscope::reading {
namespace {

constexpr std::string_view ros1_start = "#ROSBAG V";
constexpr std::string_view mcap_start = "\x89MCAP";
constexpr std::string_view sqlite_start = "SQLite format 3";

namespace fs = std::filesystem;

std::string without_zstd(const std::string& name) {
  return name.substr(0, name.size() - (name.ends_with(".zstd") ? 5 : 0));
}

bool is_named_as_part(const std::string& name) {
  const fs::path ending = fs::path(without_zstd(name)).extension();
  return ending == ".db3" || ending == ".mcap" || ending == ".bag";
}

bool holds_bag(const std::string& path) try {
  Input input = decompressed(open_file(path));
  return is_bag(input);
} catch (const InputError&) {
  return false;
}

/// Those that the folder's metadata lists or their numbers imply, or that are there but no bag.
std::vector<std::string> lost_parts(const std::string& folder,
                                    const std::vector<std::string>& parts) {
  std::set<std::string> lost;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder, error))
    lost.insert(entry.path().filename());
  if (const fs::path metadata = fs::path(folder) / "metadata.yaml";
      fs::is_regular_file(metadata, error)) {
    for (const std::string& line : split(read_text_file(metadata), '\n'))
      lost.emplace(trim(line).substr(trim(line).find_last_of(" /") + 1));
  }
  std::set<std::string> found;
  std::set<std::string> series;  // What the names so far have before their number.
  for (const std::string& part : parts) {
    const fs::path name = without_zstd(fs::path(part).filename());
    found.insert(name);
    const std::string stem = name.stem();
    const std::string start = stem.substr(0, stem.rfind('_') + 1);
    const double number = parse_number(stem.substr(start.size())).value_or(0);
    const bool follows = !series.insert(start).second || number == 1;
    if (follows && number >= 1 && !start.empty() && name.extension() != ".bag")
      lost.insert(fmt::format("{}{}{}", start, number - 1, name.extension().string()));
  }
  std::erase_if(lost, [&](const std::string& name) {
    return !is_named_as_part(name) || found.contains(without_zstd(name));
  });
  std::erase_if(lost, [&](const std::string& name) { return lost.contains(name + ".zstd"); });
  return {lost.begin(), lost.end()};
}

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
  auto known = ids.find(id);
  if (known == ids.end() && reopen) {
    declare_from_summary();
    known = ids.find(id);
  }
  Topic& topic = known == ids.end() ? undeclared_ : *known->second;
  if (known == ids.end() && topic.messages == 0)
    warn("skipped messages whose topic is not declared before them");
  if (topic.receive) {
    check_size(size, max_message_bytes, "a message", input.position());
    // No record starts with zeros. If they follow, a power loss may have zeroed this one's end too.
    constexpr std::string_view zeros("\0\0\0\0\0\0\0\0\0", 9);
    const std::string_view ahead = input.peek(size + zeros.size() - 1);
    if (ahead.size() < size || (ahead.size() == size + zeros.size() - 1 && ahead.ends_with(zeros)))
      return false;
    deliver(topic, input.take(size), recorded_ns);
  } else if (!input.skip(size)) {
    return false;
  }
  ++topic.messages;
  return true;
}

void Bag::deliver(Topic& topic, std::string_view message, std::int64_t recorded_ns) {
  // A CDR message never starts with zstd's signature.
  if (topic.serialization == Serialization::cdr && detect_codec(message) == Codec::zstd) {
    try {
      decompress_block(Codec::zstd, message, max_message_bytes, unpacked_);
    } catch (const InputError& error) {
      return warn(fmt::format("{}: skipped compressed messages: {}", topic.name, error.what()));
    }
    message = unpacked_;
  }
  delivering_ = true;
  topic.receive(message, recorded_ns);
  delivering_ = false;
}

void Bag::read_up_to_damage(const std::string& what, const std::function<void()>& read,
                            bool go_on) try {
  read();
} catch (const InputError& error) {
  if (delivering_) throw;
  flush_chunks();
  const auto has_messages = [](const auto& entry) { return entry.second.messages > 0; };
  if (!go_on && std::ranges::none_of(topics, has_messages)) throw;
  warn(what + ": " + error.what());
}

void Bag::declare_from_summary() {
  Bag listing([](Topic& /*topic*/) {});
  Input input = std::exchange(reopen, nullptr)();
  listing.read_up_to_damage(
      "", [&] { walk_bag(input, "", listing); }, true);
  for (const auto& [id, listed] : listing.ids)
    ids.try_emplace(id, &topic(listed->name, listed->type, listed->serialization));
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
  for (const auto& entry : fs::directory_iterator(folder, error)) {
    if (entry.is_regular_file(error) && holds_bag(entry.path())) paths.push_back(entry.path());
  }
  // Playing a compressed bag leaves each part unpacked beside it, and perhaps not to its end.
  const std::set<std::string> all(paths.begin(), paths.end());
  const auto unpacked_whole = [&](const std::string& path) {
    Input packed = decompressed(open_file(path + ".zstd"));
    if (packed.peek(16).starts_with(sqlite_start)) {
      ByteReader head(packed.peek(32).substr(16),
                      true);  // The page's size, and later their number.
      const std::uint64_t page_bytes = head.number<std::uint16_t>();
      head.take(10);
      return fs::file_size(path, error) >= page_bytes * head.number<std::uint32_t>();
    }
    return false;  // MCAP streams, so the packed part serves as well.
  };
  for (const std::string& path : all) {
    if (all.contains(path + ".zstd"))
      std::erase(paths, unpacked_whole(path) ? path + ".zstd" : path);
  }
  std::ranges::sort(paths, natural_less);
  return paths;
}

std::function<Input()> reopener(const std::string& path) {
  if (std::error_code error; path == "-" || !fs::is_regular_file(path, error)) return nullptr;
  return [path] { return decompressed(open_file(path)); };
}

void walk_bag(const std::string& path, Bag& bag) {
  if (std::error_code error; !fs::is_directory(path, error)) {
    Input input = decompressed(open_file(path));
    bag.reopen = reopener(path);
    walk_bag(input, path, bag);
    if (input.cut_off()) bag.warn(fs::path(path).filename().string() + " is cut off");
    return;
  }
  const std::vector<std::string> parts = bag_files_in(path);
  if (parts.empty()) throw InputError("is a folder with no ROS bag in it; name a file");
  for (const std::string& name : lost_parts(path, parts)) {
    std::error_code error;
    const bool is_there = fs::exists(fs::path(path) / name, error);
    bag.warn(name +
             (is_there ? " is cut off or empty, and was skipped" : " is missing from the folder"));
  }
  for (const std::string& part : parts) {
    const std::string name = fs::path(part).filename();
    if (parts.size() == 1) return naming(name, [&] { walk_bag(part, bag); });
    bag.read_up_to_damage(
        name + " was skipped", [&] { walk_bag(part, bag); }, true);
  }
}

}  // namespace rigscope::reading
