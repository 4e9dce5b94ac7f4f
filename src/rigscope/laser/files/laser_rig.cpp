#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/laser/files/bag_topics.hpp"

namespace rigscope {
namespace {

Rig rig_in_bag(const std::string& bag, const BagOptions& options, bool rectified) {
  const std::vector<SensorTopic> images = laser::choose_topics(bag, {}, options).images;
  if (images.size() > 1) throw InputError("several cameras need --rig, which says where they are");
  const auto& [given, topic] = images.front();
  const std::optional<CameraInfoMessage> info = camera_info_for(bag, topic);
  if (!info) throw InputError("{}: it has no CameraInfo beside {}, so --rig is needed", bag, topic);
  const Lens lens = lens_of(*info, rectified || is_rectified_topic(topic));
  return {{{given.empty() ? "camera" : given, lens}}};
}

/// Gives a camera the lens of its rectified images: from the file, else the bag, else its own.
void rectify(const std::string& path, const std::optional<CameraInfoMessage>& info,
             std::size_t index, LaserRig& read) {
  Camera& camera = read.rig.cameras[index];
  if (const auto rig = read.file.is_null() ? import_rectified_rig(path) : std::nullopt) {
    camera = rig->cameras[index];
  } else if (std::ranges::all_of(distortion_terms(camera.lens), [](double k) { return k == 0; }) &&
             camera.lens.model != LensModel::fisheye) {
    return;
  } else if (info && info->p[0] > 0) {
    camera.lens = lens_of(*info, true);
    read.rig.warnings.push_back(
        fmt::format("The images of {} are rectified, so its lens is the projection matrix in {}.",
                    camera.name, info->topic));
  } else {
    camera.lens = with_distortion(camera.lens, "none", {});
    read.rig.warnings.push_back(
        fmt::format("The images of {} are rectified, but {} has no projection matrix. They are "
                    "taken to have kept its focal length and centre.",
                    camera.name, path));
  }
}

}  // namespace

LaserRig read_laser_rig(const std::string& path, const std::string& bag, const BagOptions& options,
                        bool rectified) {
  const bool has_bag = !bag.empty() && bag != "-" && is_bag(bag);
  if (path.empty() && !has_bag) throw InputError("--rig is required, unless a bag has CameraInfo");
  if (path.empty()) return {rig_in_bag(bag, options, rectified)};

  // A rig file's other fields go into the result; other programs' formats have none to keep.
  const std::string text = read_text_file(path);
  LaserRig read{.file = trim(text).starts_with('{') ? parse_json(text, path) : Json()};
  if (!read.file.contains("cameras")) read.file = nullptr;
  read.rig = read.file.is_null() ? import_rig(path) : rig_from_json(read.file, path);
  if (!has_bag) {
    for (std::size_t i = 0; rectified && i < read.rig.cameras.size(); ++i)
      rectify(path, {}, i, read);
    return read;
  }
  for (const auto& [name, topic] : laser::choose_topics(bag, read.rig, options).images) {
    if (!rectified && !is_rectified_topic(topic)) continue;
    rectify(path, camera_info_for(bag, topic), name.empty() ? 0 : read.rig.index_of(name), read);
  }
  return read;
}

}  // namespace rigscope
