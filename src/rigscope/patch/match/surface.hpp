#pragma once

#include <optional>
#include <vector>

#include "rigscope/patch/frame.hpp"

namespace rigscope::patch {

/// The least step in range that separates two surfaces: 2% of the range, and well above the noise.
[[nodiscard]] float surface_jump(float range, float noise);

struct RangeReading {
  double range = 0;
  /// The reading's variance over a single pixel's.
  double relative_variance = 0;
  /// m². What a step or a bend beside the point adds: its pixel may belong to either side.
  double edge_variance = 0;
};

/// The range at a point, from a quadratic through the pixels of its surface within 2 px.
/// Nothing if the nearest pixel is a hole.
[[nodiscard]] std::optional<RangeReading> read_range(const Frame& frame, const Vector2& point);
/// The same where a pixel's deviation is not the whole frame's.
[[nodiscard]] std::optional<RangeReading> read_range(const Frame& frame, const Vector2& point,
                                                     float noise);

/// Which pixels of a square block of range belong to the surface at its centre.
struct Surface {
  float range = 0;  ///< Near the centre; 0 if the block is all holes.
  /// Second differences that pass surface_jump(), else 0. Flying pixels lie on such edges.
  /// Empty if there are none.
  std::vector<float> edge;
  /// 1 on the surface, on its own outline and in holes; 0 on anything in front or behind.
  std::vector<float> support;
  bool centre_is_known = false;  ///< False if the point lies deep in a hole.
};

/// Only pixels at least `margin` (1 or more) inside the block are judged.
[[nodiscard]] Surface find_surface(const std::vector<float>& block, int side, int margin,
                                   float noise);

}  // namespace rigscope::patch
