#pragma once

#include <span>
#include <vector>

#include "rigscope/patch/frame.hpp"
#include "rigscope/patch/options.hpp"

namespace rigscope::patch {

/// Up to `most` points, best first and at least half a patch apart, where the gradients of both
/// channels, each against its own noise, fix both directions. Places at a step in range or in a
/// hole come last. Throws UndeterminedError if there is no such point.
[[nodiscard]] std::vector<Vector2> pick_points(const Frame& frame, int most,
                                               const MatchOptions& options = {});

/// Where new points may go.
struct Placement {
  const GreyImage* mask = nullptr;  ///< Of the frame's size; points go where it is not 0.
  int grid = 0;  ///< px between the nodes of a square grid; 0 for the places with most contrast.
  std::span<const Vector2> taken;  ///< New points keep their distance from these.
  bool keep_faint = false;         ///< Keeps a grid whole, with its nodes that lack contrast.
};

/// As pick_points, but there may be none.
[[nodiscard]] std::vector<Vector2> place_points(const Frame& frame, int most,
                                                const Placement& placement,
                                                const MatchOptions& options = {});

}  // namespace rigscope::patch
