#pragma once

#include "rigscope/patch/result.hpp"
#include "rigscope/patch/simulate/score.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope::patch {

/// The estimates beside a simulation's truth.
[[nodiscard]] Document truth_summary(const SurfaceScene& scene, const PatchResult& result,
                                     const Score& score);
[[nodiscard]] Document demo_report(const SurfaceScene& scene, const PatchResult& result,
                                   const Score& score);

}  // namespace rigscope::patch
