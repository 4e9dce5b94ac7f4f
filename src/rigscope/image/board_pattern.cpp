#include "rigscope/image/board_pattern.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/image/aprilgrid.hpp"
#include "rigscope/image/aruco_markers.hpp"
#include "rigscope/image/charuco.hpp"

namespace rigscope::image {

BoardPattern::BoardPattern(const Board& board) {
  using Eigen::Vector2d;
  const double rim = board.kind == BoardKind::aprilgrid ? board.spacing : 1;
  size_ = (board.extent() / board.square_m).array() + 2 * rim;
  shapes_at_ = {static_cast<int>(size_.x()) + 2, static_cast<int>(size_.y()) + 2};
  if (board.kind == BoardKind::squares) {
    for (int row = 0; row <= board.rows; ++row) {
      for (int column = row % 2; column <= board.columns; column += 2) add({Vector2d(column, row)});
    }
  } else if (board.kind == BoardKind::aprilgrid) {
    const int per_row = board.columns / 2;
    const double pitch = 1 + board.spacing;
    for (int row = 0; row <= board.rows / 2; ++row) {
      for (int column = 0; column <= per_row; ++column) {
        add({pitch * Vector2d(column, row), board.spacing});
        if (row == 0 || column == per_row) continue;
        GreyImage cells = marker_cells(april_family, (board.rows / 2 - row) * per_row + column,
                                       kalibr_border_cells);
        std::ranges::reverse(cells.pixels);  // Kalibr's tags stand on their heads.
        add({pitch * Vector2d(column, row) + Vector2d(board.spacing, -1), 1, cells});
      }
    }
  } else {
    const double diameter =
        board.kind == BoardKind::circles ? 0.6 : 0.85;  // 60% of the way to the next.
    for (int id = 0; id < board.corner_count(); ++id) {
      add({.corner =
               (board.corner(id).head<2>() / board.square_m + size_ / 2).array() - diameter / 2,
           .side = diameter,
           .is_disc = true});
    }
  }
  if (!board.charuco) return;
  const auto& [dictionary, ratio] = *board.charuco;
  const int needed = (board.columns + 1) * (board.rows + 1) / 2;
  if (needed > dictionary_size(dictionary))
    throw InputError("the board needs {} markers, but its dictionary has only {}", needed,
                     dictionary_size(dictionary));
  for (int id = 0; id < needed; ++id) {
    add({CharucoLayout{board.columns + 1}.square(id).cast<double>().array() + (1 - ratio) / 2,
         ratio, marker_cells(dictionary, id)});
  }
}

void BoardPattern::add(const Shape& shape) {
  for (int y = static_cast<int>(shape.corner.y()); y < shape.corner.y() + shape.side; ++y) {
    for (int x = static_cast<int>(shape.corner.x()); x < shape.corner.x() + shape.side; ++x)
      shapes_at_(x, y).push_back(shapes_.size());
  }
  shapes_.push_back(shape);
}

bool BoardPattern::is_ink(double x, double y) const {
  if (!(x >= 0 && y >= 0 && x < size_.x() && y < size_.y())) return false;
  return std::ranges::any_of(
      shapes_at_.row(static_cast<int>(y))[static_cast<int>(x)], [&](std::size_t i) {
        const Shape& shape = shapes_[i];
        const Eigen::Vector2d at = (Eigen::Vector2d(x, y) - shape.corner) / shape.side;
        if (at.minCoeff() < 0 || at.maxCoeff() >= 1) return false;
        if (shape.is_disc) return (at.array() - 0.5).square().sum() < 0.25;
        return shape.cells(static_cast<int>(at.x() * shape.cells.width),
                           static_cast<int>(at.y() * shape.cells.width)) == 0;
      });
}

}  // namespace rigscope::image
