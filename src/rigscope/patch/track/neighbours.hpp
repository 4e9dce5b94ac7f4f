#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "rigscope/patch/frame.hpp"

namespace rigscope::patch {

/// px. Points whose misses differ by less move together; more would join separate objects.
inline constexpr double together = 3;

/// Square cells over an image. A position outside belongs to the nearest cell.
struct CellGrid {
  static constexpr int cell_size = 48;  ///< px; two patches, so that it seldom spans two objects.
  int width, height;
  int columns = (width + cell_size - 1) / cell_size, rows = (height + cell_size - 1) / cell_size;

  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(columns) * rows; }
  [[nodiscard]] std::size_t cell_of(const Vector2& position) const;
};

/// By how much a point missed its predicted position.
struct Surprise {
  Vector2 position;
  Vector2 miss;
  double depth;  ///< Missing if unknown.
};

/// What the points around a place agree on.
struct Consensus {
  Vector2 miss = Vector2::Zero();  ///< The median.
  double spread = 0;               ///< The median distance from it, in pixels.
};

/// One consensus per cell: of its surroundings, or of the whole image where those have fewer than
/// three points, or no surprise at all.
[[nodiscard]] std::vector<Consensus> find_consensus(const CellGrid& grid,
                                                    std::span<const Surprise> surprises);

/// Misses to try for a point that may move with any object nearby: those of the nearest points, and
/// the whole pixels around them, no two alike.
[[nodiscard]] std::vector<Vector2> misses_nearby(std::span<const Surprise> surprises,
                                                 const Vector2& position);

/// The miss of the other point that is most likely on the same object: near in the image and, above
/// all, in depth. Nothing without depth.
[[nodiscard]] std::optional<Vector2> miss_of_kin(std::span<const Surprise> surprises,
                                                 const Vector2& position, double depth);

}  // namespace rigscope::patch
