#pragma once

#include <vector>

#include "rigscope/patch/frame.hpp"
#include "rigscope/patch/options.hpp"

namespace rigscope::patch {

/// Up to `most` points, best first and at least half a patch apart, where the gradients of both
/// channels, each against its own noise, fix both directions. Places at a step in range or in a
/// hole come last. Throws UndeterminedError if there is no such point.
[[nodiscard]] std::vector<Vector2> pick_points(const Frame& frame, int most,
                                               const MatchOptions& options = {});

}  // namespace rigscope::patch
