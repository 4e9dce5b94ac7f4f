#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope {

inline constexpr const char* rig_format = "rigscope.rig";
/// The newest. A rig of pinhole cameras with known sizes is still written as version 1.
inline constexpr int rig_version = 2;

/// The rig file's object (docs/formats/rig.md). Other results add their own fields to it.
[[nodiscard]] Json rig_to_json(const Rig& rig, const std::vector<std::string>& warnings = {});

/// Fields that it does not know are ignored. Throws InputError, naming `source` and the camera.
[[nodiscard]] Rig rig_from_json(const Json& json, const std::string& source);

/// Reads a rig file. To accept other programs' formats as well, use import_rig.
[[nodiscard]] Rig read_rig(const std::string& path);

/// The stand-in for a side of an image of unknown size.
[[nodiscard]] int guessed_side(double centre_px);

/// Throws InputError unless the rig has 1 to `max_cameras` cameras with distinct names, image
/// sizes, positive focal lengths and finite numbers.
void check_rig(const Rig& rig);

}  // namespace rigscope
