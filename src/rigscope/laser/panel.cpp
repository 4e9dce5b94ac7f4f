#include "rigscope/laser/panel.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {

Panel make_panel(int columns, int rows, double square_size, const std::optional<Vector2>& size) {
  return make_panel(Board{columns, rows, square_size}, size);
}

Panel make_panel(const Board& board, const std::optional<Vector2>& size) {
  const double square_size = board.square_m;
  constexpr double max_square = 2, max_panel = 20;  // m. Larger figures are millimetres.
  if (square_size > max_square) {
    throw InputError("squares of {:g} m are over the limit of 2 m. Add a unit, as in 150mm",
                     square_size);
  }
  Panel panel;
  panel.square = square_size;
  panel.corners = board.corner_count();
  panel.grid_half = board.extent() / 2;
  if (!size) {
    // A small printed pattern is often taped to a much larger sheet.
    constexpr double border = 0.35, relative_border = 0.5;  // m, and of the pattern: the larger.
    panel.inner_half = panel.grid_half.array() + square_size;
    panel.outer_half =
        panel.inner_half.array() + std::max(border, relative_border * panel.inner_half.maxCoeff());
    return panel;
  }
  if (!(size->x() >= 2 * panel.grid_half.x() && size->y() >= 2 * panel.grid_half.y())) {
    throw InputError(
        "a panel of {:g} by {:g} m cannot hold corners that span {:g} by {:g} m. Give the width "
        "along a row first",
        size->x(), size->y(), 2 * panel.grid_half.x(), 2 * panel.grid_half.y());
  }
  if (size->maxCoeff() > max_panel) {
    throw InputError(
        "a panel of {:g} by {:g} m is over the limit of 20 m. Add a unit, "
        "as in 1200mm",
        size->x(), size->y());
  }
  panel.inner_half = panel.outer_half = *size / 2;
  return panel;
}

std::array<Vector3, 4> rectangle_corners(const Vector2& half) {
  return {Vector3(-half.x(), -half.y(), 0), Vector3(half.x(), -half.y(), 0),
          Vector3(half.x(), half.y(), 0), Vector3(-half.x(), half.y(), 0)};
}

std::optional<Chord> chord_across(const Vector2& half, const Pose& laser_from_board,
                                  double elevation) {
  // On the board the beams' height is linear: slope·(x, y) + height = 0.
  const Vector2 slope(laser_from_board.rotation(2, 0), laser_from_board.rotation(2, 1));
  const Vector3& centre = laser_from_board.translation;
  const double height = centre.z() - (elevation == 0 ? 0 : centre.norm() * std::sin(elevation));
  if (slope.squaredNorm() < 1e-6) return std::nullopt;  // Parallel within a milliradian.
  const Vector2 foot = -height * slope / slope.squaredNorm();
  const Vector2 along(-slope.y(), slope.x());
  double from = -infinity;
  double to = infinity;
  for (int axis = 0; axis < 2; ++axis) {
    if (std::abs(along[axis]) < 1e-12) {
      if (std::abs(foot[axis]) > half[axis]) return std::nullopt;
      continue;
    }
    const double middle = -foot[axis] / along[axis];
    const double reach = half[axis] / std::abs(along[axis]);
    from = std::max(from, middle - reach);
    to = std::min(to, middle + reach);
  }
  if (!(from < to)) return std::nullopt;
  const auto at = [&](double s) {
    return laser_from_board * Vector3(foot.x() + s * along.x(), foot.y() + s * along.y(), 0);
  };
  return Chord{at(from), at(to)};
}

}  // namespace rigscope
