#pragma once

#include <optional>

#include "rigscope/laser/advice/view_planning.hpp"

namespace rigscope::laser {

/// The placement that leaves the smallest predicted variance, summed over the lasers, at little
/// risk of missing one. The board is never turned in its own plane, which people find awkward.
/// Gives nothing if no camera can see the whole panel anywhere in the workspace.
[[nodiscard]] std::optional<BoardPlacement> plan_by_covariance(const Stage& stage, Random& random);

}  // namespace rigscope::laser
