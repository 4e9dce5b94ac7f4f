#include "rigscope/patch/files/video_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/patterns.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/image/frames.hpp"
#include "rigscope/patch/files/bag_topics.hpp"

namespace rigscope::patch {
namespace {

namespace fs = std::filesystem;

constexpr double tum_range_scale = 1.0 / 5000;  // m per count, in the TUM RGB-D benchmark
constexpr double tum_tolerance = 0.02;          // s, as in the TUM benchmark's tools
constexpr double period_share = 0.25;  // allowed in slow recordings; half would pair any frames

struct Entry {
  double stamp;  // missing in all of a stream's entries, or in none
  std::string file;
};
using Stream = std::vector<Entry>;

bool is_list(const std::string& source) {
  std::error_code ignored;
  return lower_case(fs::path(source).extension().string()) == ".txt" &&
         !fs::is_directory(source, ignored);
}

// A name may hold spaces: it runs up to the next stamp that follows an image's extension.
Stream split_entries(std::string line) {
  std::ranges::replace(line, '\t', ' ');
  Stream entries;
  for (const std::string& word : split(line, ' ')) {
    if (word.empty()) continue;
    if (entries.empty() || is_image_file(entries.back().file)) {
      const std::optional<double> stamp = parse_number(word);
      if (!stamp) return {};
      entries.push_back({*stamp, ""});
    } else {
      std::string& name = entries.back().file;
      name += (name.empty() ? "" : " ") + word;
    }
  }
  return !entries.empty() && is_image_file(entries.back().file) ? entries : Stream();
}

// One stream per column pair.
std::vector<Stream> read_list(const std::string& path) {
  std::vector<Stream> streams;
  std::size_t number = 0;
  for (const std::string& line : split(read_text_file(path), '\n')) {
    ++number;
    if (trim(line).empty() || trim(line).starts_with('#')) continue;
    auto entries = split_entries(line);
    if (streams.empty()) streams.resize(entries.size());
    if (entries.empty() || entries.size() > 2 || entries.size() != streams.size()) {
      throw InputError("{}: line {}: expected a time stamp and an image file{}", path, number,
                       streams.size() == 2 ? ", twice" : "");
    }
    for (std::size_t i = 0; i < entries.size(); ++i) {
      std::ranges::replace(entries[i].file, '\\', '/');
      const fs::path file = fs::path(path).parent_path() / entries[i].file;
      if (std::error_code ignored; !fs::exists(file, ignored)) {
        throw InputError("{}: line {}: there is no file {}", path, number, file.string());
      }
      streams[i].push_back({entries[i].stamp, file.string()});
    }
  }
  if (streams.empty()) throw InputError(path + ": the list names no images");
  // Associations come in either order.
  const auto looks_like_depth = [&](const Stream& stream) {
    const std::string name =
        fs::path(stream[0].file).lexically_relative(fs::path(path).parent_path()).string();
    return lower_case(name).find("depth") != std::string::npos;
  };
  if (streams.size() == 2 && looks_like_depth(streams[0]) && !looks_like_depth(streams[1]))
    std::swap(streams[0], streams[1]);
  return streams;
}

Stream read_pattern(const std::string& source) {
  std::vector<std::string> files = expand_pattern(source);
  if (std::error_code ignored; fs::is_directory(source, ignored)) {
    std::erase_if(files, [](const std::string& file) { return !is_image_file(file); });
    if (files.empty()) throw InputError(source + ": the folder holds no images");
  }
  const auto stamp_of = [](const std::string& file) {
    const std::string stem = fs::path(file).stem().string();
    return stem.find('.') == std::string::npos ? std::nullopt : parse_number(stem);
  };
  const bool stamped = std::ranges::all_of(files, [&](auto& file) { return !!stamp_of(file); });
  return values_of(files, [&](auto& file) {
    return Entry{stamped ? *stamp_of(file) : missing_value, file};
  });
}

// A bag is read in the order recorded, so a message that goes back in time is left out.
Stream read_topic(const CameraSource& topic, std::vector<std::string>& warnings) {
  Stream stream;
  for (const std::string& name : topic.files) {
    const double stamp = 1e-9 * parse_number(name.substr(name.rfind('/') + 1)).value_or(0);
    if (stream.empty() || stamp > stream.back().stamp) stream.push_back({stamp, name});
  }
  // Some drivers leave the stamps at 0.
  if (stream.size() == 1)
    return values_of(topic.files, [](auto& name) { return Entry{missing_value, name}; });
  if (stream.size() < topic.files.size()) {
    warnings.push_back(fmt::format(
        "{} messages from {} on are not stamped later than those before, and were left out",
        topic.files.size() - stream.size(), topic.files.front()));
  }
  return stream;
}

bool is_stamped(const Stream& stream) { return !stream.empty() && !std::isnan(stream[0].stamp); }

std::size_t nearest(const std::vector<double>& stamps, double stamp) {
  const auto after =
      static_cast<std::size_t>(std::ranges::lower_bound(stamps, stamp) - stamps.begin());
  if (after == 0) return 0;
  return after == stamps.size() || stamp - stamps[after - 1] <= stamps[after] - stamp ? after - 1
                                                                                      : after;
}

// Frames pair up when each is the other's nearest, and near enough.
void pair_by_time(PerChannel<Stream>& streams, std::vector<std::string>& warnings) {
  const std::vector<double> first = values_of(streams[intensity_channel], &Entry::stamp);
  const std::vector<double> second = values_of(streams[range_channel], &Entry::stamp);
  const double tolerance = std::fmax(tum_tolerance, period_share * median(differences(first)));
  PerChannel<Stream> kept;
  for (std::size_t i = 0; i < first.size(); ++i) {
    const std::size_t j = nearest(second, first[i]);
    if (nearest(first, second[j]) != i || std::abs(second[j] - first[i]) > tolerance) continue;
    kept[intensity_channel].push_back(streams[intensity_channel][i]);
    kept[range_channel].push_back(streams[range_channel][j]);
  }
  const std::size_t pairs = kept[0].size();
  if (pairs == 0) {
    throw InputError(
        "no range frame is stamped within {} of an intensity frame: they start at "
        "{:.3f} s and {:.3f} s. "
        "Put both on one clock, or number the files to pair them in order",
        format_duration(tolerance), second.front(), first.front());
  }
  if (pairs < std::max(first.size(), second.size())) {
    warnings.push_back(
        fmt::format("{} intensity and {} range frames have no partner within {} and were left out",
                    first.size() - pairs, second.size() - pairs, format_duration(tolerance)));
  }
  streams = std::move(kept);
}

}  // namespace

VideoFiles list_video(const std::string& intensity, const std::string& range) {
  if (intensity.empty() && range.empty())
    throw InputError("give --intensity, --range or both, or --tum or --bag");
  VideoFiles video;
  PerChannel<Stream> streams;
  bool associated = false;
  for (const Channel c : both_channels) {
    const std::string& source = c == intensity_channel ? intensity : range;
    if (source.empty()) continue;
    if (auto topic = is_list(source) ? std::nullopt : find_bag_frames(source)) {
      streams[c] = read_topic(video.topics[c] = std::move(*topic), video.warnings);
      continue;
    }
    if (!is_list(source)) {
      streams[c] = read_pattern(source);
      continue;
    }
    const std::vector<Stream> listed = read_list(source);
    video.lists.push_back(source);
    streams[c] = listed[std::min<std::size_t>(c, listed.size() - 1)];
    if (c == intensity_channel && listed.size() == 2 && (range.empty() || range == intensity)) {
      streams[range_channel] = listed[range_channel];
      associated = true;
    }
  }
  for (Stream& stream : streams) {
    if (!associated && is_stamped(stream)) std::ranges::stable_sort(stream, {}, &Entry::stamp);
  }
  if (!associated && std::ranges::all_of(streams, is_stamped))
    pair_by_time(streams, video.warnings);
  if (const Stream& lead = streams[streams[0].empty() ? 1 : 0]; is_stamped(lead))
    video.times = values_of(lead, [&](const Entry& entry) { return entry.stamp - lead[0].stamp; });
  for (const Channel c : both_channels) video.files[c] = values_of(streams[c], &Entry::file);
  add_camera_info(video);
  if (associated || is_list(range)) video.range_scale = tum_range_scale;
  return video;
}

VideoFiles list_tum_folder(const std::string& folder) {
  const auto path = [&](const char* name) { return (fs::path(folder) / name).string(); };
  const auto has = [&](const char* name) {
    std::error_code ignored;
    return fs::exists(path(name), ignored);
  };
  if (has("rgb.txt") && has("depth.txt")) return list_video(path("rgb.txt"), path("depth.txt"));
  if (has("associations.txt")) return list_video(path("associations.txt"), "");
  if (!has("rgb") || !has("depth")) {
    throw InputError(folder +
                     ": a TUM RGB-D folder has rgb.txt and depth.txt, associations.txt, or the "
                     "folders rgb and depth");
  }
  VideoFiles video = list_video(path("rgb"), path("depth"));
  video.range_scale = tum_range_scale;
  return video;
}

}  // namespace rigscope::patch
