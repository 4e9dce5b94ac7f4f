#include "rigscope/camera/files/board_svg.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/quoting.hpp"
#include "rigscope/image/charuco.hpp"

namespace rigscope {
namespace {

using namespace image;

std::string square_path(double x, double y, double side) {
  return fmt::format("M{:.4f} {:.4f}H{:.4f}V{:.4f}H{:.4f}z", x, y, x + side, y + side, x);
}

/// All ink as one path, in millimetres, so that no viewer leaves hairlines between a marker's
/// cells.
std::string ink_path(const Board& board, double margin) {
  const BoardPattern pattern(board);
  const double side = 1e3 * board.square_m;
  std::string path;
  for (int row = 0; row <= board.rows; ++row) {
    for (int column = 0; column <= board.columns; ++column) {
      const double x = margin + column * side;
      const double y = margin + row * side;
      if (BoardPattern::is_black_square(column, row)) path += square_path(x, y, side);
      const GreyImage& cells = pattern.marker(column, row);
      for (int i = 0; i < std::ssize(cells.pixels); ++i) {
        const double cell = side * board.charuco->side_ratio / cells.width;
        const double inset = (side - cell * cells.width) / 2;
        const int cell_row = i / cells.width;
        if (cells.pixels[i] == 0)
          path +=
              square_path(x + inset + i % cells.width * cell, y + inset + cell_row * cell, cell);
      }
    }
    path += '\n';
  }
  return path;
}

}  // namespace

std::string board_flags(const Board& board) {
  std::string flags =
      fmt::format("--board {}x{} --square {:g}mm", board.columns, board.rows, 1e3 * board.square_m);
  if (board.charuco)
    flags += " --charuco " +
             (board.charuco->dictionary.empty() ? "4x4_1000" : board.charuco->dictionary);
  return flags;
}

BoardPage board_page(const Board& board) {
  check_board(board);
  const double side = 1e3 * board.square_m;
  const double margin = 0.7 * side;
  const double width = (board.columns + 1) * side + 2 * margin;
  const double height = (board.rows + 1) * side + 2 * margin;
  const double ruler = std::pow(10, std::floor(std::log10(width / 2)));
  const double type = std::min(0.13 * side, width / 60);
  const double baseline = height - 0.2 * margin;
  return {fmt::format(
              R"(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" width="{0:g}mm" height="{1:g}mm" viewBox="0 0 {0:g} {1:g}">
<rect width="{0:g}" height="{1:g}" fill="#fff"/>
<path fill="#000" d="{2}"/>
<g fill="#888" font-family="sans-serif" font-size="{3:g}">
<text x="{4:g}" y="{5:g}">{6}</text>
<rect x="{4:g}" y="{7:g}" width="{8:g}" height="{9:g}"/>
<text x="{10:g}" y="{11:g}">{8:g} mm when printed at 100%</text>
</g>
</svg>
)",
              width, height, ink_path(board, margin), type, margin, baseline,
              escape_markup(board_flags(board)), 0.25 * margin, ruler, type / 4,
              margin + ruler + type, 0.25 * margin + type / 2),
          width / 1e3, height / 1e3};
}

}  // namespace rigscope
