#pragma once

#include <array>
#include <optional>

#include "rigscope/core/pose.hpp"
#include "rigscope/image/board.hpp"

namespace rigscope {

/// The flat sheet that carries the pattern, centred on the board's origin. Where the user gave no
/// size, it is known to lie between two rectangles; otherwise they are the same.
struct Panel {
  Vector2 inner_half = Vector2::Zero();
  Vector2 outer_half = Vector2::Zero();
  Vector2 grid_half = Vector2::Zero();  ///< Of the rectangle through the outermost corners.
  double square = 0;
  int corners = 0;

  [[nodiscard]] bool is_measured() const { return inner_half == outer_half; }
  [[nodiscard]] double short_side() const { return 2 * inner_half.minCoeff(); }
};

/// `columns` and `rows` count inner corners. Throws InputError for a size that cannot hold them.
[[nodiscard]] Panel make_panel(int columns, int rows, double square_size,
                               const std::optional<Vector2>& size);
[[nodiscard]] Panel make_panel(const Board& board, const std::optional<Vector2>& size);

/// The corners of a centred rectangle in the board's frame, in order around it.
[[nodiscard]] std::array<Vector3, 4> rectangle_corners(const Vector2& half);

using Chord = std::array<Vector3, 2>;

/// Where a layer of beams crosses a centred rectangle of the board, in the laser's frame.
[[nodiscard]] std::optional<Chord> chord_across(const Vector2& half, const Pose& laser_from_board,
                                                double elevation = 0);

}  // namespace rigscope
