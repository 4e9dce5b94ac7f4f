#pragma once

#include "rigscope/patch/match/patch_template.hpp"
#include "rigscope/patch/match/warp.hpp"
#include "rigscope/patch/status.hpp"

namespace rigscope::patch {

/// Why a template does not fit where `warp` expects it. `is_unproven` says that it has not moved
/// and has never been matched, so that its pattern may have been noise all along.
[[nodiscard]] Status explain_misfit(const PatchTemplate& patch, const Frame& frame,
                                    const Warp& warp, bool is_unproven);

}  // namespace rigscope::patch
