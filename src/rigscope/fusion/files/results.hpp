#pragma once

#include <string>

#include "rigscope/files/json.hpp"
#include "rigscope/fusion/fuse.hpp"

// The format rigscope.fuse; see docs/formats. The readers throw InputError.

namespace rigscope {

[[nodiscard]] Json fusion_to_json(const Fusion& fusion);
[[nodiscard]] Json score_to_json(const Score& score);
[[nodiscard]] MountingFit mounting_from_json(const Json& json, const std::string& source);
[[nodiscard]] MountingFit read_mounting(const std::string& path);

}  // namespace rigscope
