#pragma once

#include <string>
#include <utility>
#include <vector>

#include "rigscope/image/frame_matching.hpp"

namespace rigscope {

/// "NAME=REST" as its two parts. The name is empty without a "=", or if the whole is a file.
[[nodiscard]] std::pair<std::string, std::string> split_named(const std::string& text);

/// The frames of a pattern, a folder, a video or "BAG:TOPIC". Throws InputError if nothing matches.
[[nodiscard]] CameraSource find_frames(const std::string& text);

/// The frames of each "NAME=SOURCE", with sources as for find_frames. A camera without a name is
/// called cam1, cam2, ... by its place. Throws InputError when nothing matches, or a name repeats.
[[nodiscard]] std::vector<CameraSource> find_camera_sources(const std::vector<std::string>& texts);

/// A camera's name made safe to be a file's.
[[nodiscard]] std::string file_stem_for(const std::string& name);

}  // namespace rigscope
