#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/image/frames.hpp"
#include "rigscope/patch/frame.hpp"

namespace rigscope::patch {

/// The files of an intensity and range recording, paired.
struct VideoFiles {
  PerChannel<std::vector<std::string>> files;  ///< Images, one video, or nothing.
  std::vector<double> times;                   ///< In seconds from the first frame, if stamped.
  std::optional<double> range_scale;           ///< If the layout implies one.
  std::vector<std::string> lists;              ///< The list files and bags that were read.
  std::vector<std::string> warnings;
  PerChannel<CameraSource> topics;  ///< For a bag's topic, whose messages `files` names.
  std::optional<Camera> camera;     ///< From a bag's CameraInfo.
};

/// Each source is empty, a pattern, a folder, a video, BAG:TOPIC, or a TUM list of "stamp file"
/// lines. A list of associations, with two of each per line, gives both channels. Stamped frames,
/// in lists or named like 1305031229.825613.png, are paired by time; others in natural order.
/// Throws InputError if they cannot be paired.
[[nodiscard]] VideoFiles list_video(const std::string& intensity, const std::string& range);

/// A TUM RGB-D folder: rgb.txt and depth.txt, or associations.txt, or the folders rgb and depth.
[[nodiscard]] VideoFiles list_tum_folder(const std::string& folder);

/// A bag's range topic and the intensity topic that is registered to it. Throws InputError, listing
/// the topics, if that is not clear.
[[nodiscard]] VideoFiles list_bag(const std::string& bag);

}  // namespace rigscope::patch
