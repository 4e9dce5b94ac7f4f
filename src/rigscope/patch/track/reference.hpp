#pragma once

#include "rigscope/patch/match/centre.hpp"
#include "rigscope/patch/observation.hpp"

namespace rigscope::patch {

/// A point's current template, and the point as it was observed in that template's frame.
struct Reference {
  Reference() = default;
  /// A new template where the point was `seen` in frame number `index`.
  Reference(const Frame& image, int index, const Observation& seen, const MatchOptions& options);

  PatchTemplate patch;
  Centre centre;  ///< Empty without intensity, or if the window does not adapt.
  Observation origin;
  int frame = 0;
  bool doubts_edges = true;  ///< The paper's model takes a reading of range as it is.
};

/// The first frame defines the point, so its position there is exact.
[[nodiscard]] Reference first_reference(const Frame& frame, int index, const Vector2& point,
                                        const MatchOptions& options);

/// Chains a successful match in `frame` onto the reference's origin, uncertainty included.
[[nodiscard]] Observation observe(const Reference& reference, const Match& match,
                                  const Frame& frame);

}  // namespace rigscope::patch
