#include "rigscope/camera/files/camera_sources.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/files/patterns.hpp"
#include "rigscope/image/frames.hpp"

namespace rigscope {

std::pair<std::string, std::string> split_named(const std::string& text) {
  const std::size_t sign = text.find('=');
  std::error_code error;
  if (sign == std::string::npos || std::filesystem::exists(text, error)) return {"", text};
  return {text.substr(0, sign), text.substr(sign + 1)};
}

CameraSource find_frames(const std::string& text) {
  std::error_code error;
  CameraSource source;
  if (text.find(':') == std::string::npos || std::filesystem::exists(text, error)) {
    source.files = expand_pattern(text);
  }
  if (std::ranges::none_of(source.files, is_image_file)) {
    if (std::optional<CameraSource> topic = find_bag_frames(text)) return *topic;
  }
  if (source.files.empty()) source.files = expand_pattern(text);
  // A folder, or "left*", may hold notes and calibrations beside the images.
  if (std::ranges::any_of(source.files, is_image_file)) {
    std::erase_if(source.files, [](const std::string& file) { return !is_image_file(file); });
  }
  return source;
}

std::vector<CameraSource> find_camera_sources(const std::vector<std::string>& texts) {
  std::vector<CameraSource> sources;
  for (const std::string& text : texts) {
    const auto [name, pattern] = split_named(text);
    CameraSource source = find_frames(pattern);
    source.name = name.empty() ? fmt::format("cam{}", sources.size() + 1) : name;
    if (name.empty() && texts.size() > 1 && source.files.size() == 1 && is_image_file(pattern)) {
      throw InputError(
          "{}: a camera is given as NAME=PATTERN; put the pattern in quotes, so that the shell "
          "does not expand it",
          pattern);
    }
    if (std::ranges::count(sources, source.name, &CameraSource::name) > 0) {
      throw InputError("two cameras are named '{}'; put patterns in quotes", source.name);
    }
    sources.push_back(std::move(source));
  }
  return sources;
}

std::string file_stem_for(const std::string& name) {
  std::string stem = name;
  std::ranges::replace_if(
      stem, [](unsigned char c) { return c < ' ' || c == '/' || c == '\\'; }, '_');
  return stem.empty() || stem.front() == '.' ? "_" + stem : stem;
}

}  // namespace rigscope
