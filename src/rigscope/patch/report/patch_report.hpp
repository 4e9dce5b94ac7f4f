#pragma once

#include "rigscope/patch/result.hpp"
#include "rigscope/report/document.hpp"
#include "rigscope/simulate/patches/score.hpp"

namespace rigscope::patch {

[[nodiscard]] Document patch_summary(const PatchResult& result);

/// The summary, then the tracks and error ellipses on the frames, from the result's sketch.
[[nodiscard]] Document patch_report(const PatchResult& result);

/// The estimates beside a simulation's truth.
[[nodiscard]] Document truth_summary(const SurfaceScene& scene, const PatchResult& result,
                                     const Score& score);
[[nodiscard]] Document demo_report(const SurfaceScene& scene, const PatchResult& result,
                                   const Score& score);

}  // namespace rigscope::patch
