#pragma once

#include "rigscope/patch/result.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope::patch {

[[nodiscard]] Document patch_summary(const PatchResult& result);

/// The summary, then the tracks and error ellipses on the frames, from the result's sketch.
[[nodiscard]] Document patch_report(const PatchResult& result);

}  // namespace rigscope::patch
