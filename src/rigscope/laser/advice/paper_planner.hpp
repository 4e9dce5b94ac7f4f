#pragma once

#include <optional>

#include "rigscope/laser/advice/view_planning.hpp"

namespace rigscope::laser {

/// Xie and others' algorithm 2 (PGDL-PCA). A placement costs the first principal component of the
/// noisiest MC-GMM cluster that would remain after it, and all six of its parameters move down a
/// gradient regressed from random finite differences. Steps that make the view unusable are
/// shortened. Gives nothing if no camera can see the whole panel anywhere in the workspace.
[[nodiscard]] std::optional<BoardPlacement> plan_by_paper(const Stage& stage, Random& random);

}  // namespace rigscope::laser
