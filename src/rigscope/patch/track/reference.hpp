#pragma once

#include "rigscope/patch/match/match.hpp"
#include "rigscope/patch/observation.hpp"

namespace rigscope::patch {

/// A point's current template, and the point as it was observed in that template's frame.
struct Reference {
  PatchTemplate patch;
  Observation origin;
  int frame = 0;
};

/// The first frame defines the point, so its position there is exact.
[[nodiscard]] Reference first_reference(const Frame& frame, const Vector2& point,
                                        const MatchOptions& options);

/// Chains a successful match in `frame` onto the reference's origin, uncertainty included.
[[nodiscard]] Observation observe(const Reference& reference, const Match& match,
                                  const Frame& frame);

}  // namespace rigscope::patch
