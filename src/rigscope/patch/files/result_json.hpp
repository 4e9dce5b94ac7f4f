#pragma once

#include "rigscope/files/json.hpp"
#include "rigscope/patch/result.hpp"

namespace rigscope::patch {

inline constexpr const char* patches_format = "rigscope.patches";
inline constexpr int patches_version = 1;

/// docs/formats/patch-tracks.md.
[[nodiscard]] Json result_to_json(const PatchResult& result);

}  // namespace rigscope::patch
