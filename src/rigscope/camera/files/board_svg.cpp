#include "rigscope/camera/files/board_svg.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/image/board_pattern.hpp"

namespace rigscope {
namespace {

using namespace image;

std::string square_path(double x, double y, double side) {
  return fmt::format("M{:.4f} {:.4f}H{:.4f}V{:.4f}H{:.4f}z", x, y, x + side, y + side, x);
}

/// All ink as one path, in millimetres, so that no viewer leaves hairlines between a marker's
/// cells.
std::string ink_path(const BoardPattern& pattern, double scale, double margin, bool mirrored) {
  std::string path;
  for (const auto& [corner, side, cells, is_disc] : pattern.shapes()) {
    const double cell = scale * side / cells.width;
    for (int i = 0; i < std::ssize(cells.pixels); ++i) {
      const int row = i / cells.width;
      const double along = scale * corner.x() + i % cells.width * cell;
      const double x = margin + (mirrored ? scale * pattern.size().x() - along - cell : along);
      const double y = margin + scale * corner.y() + row * cell;
      if (is_disc) {
        path += fmt::format(
            "M{0:.4f} {1:.4f}a{2:.4f} {2:.4f} 0 0 0 {3:.4f} 0a{2:.4f} {2:.4f} 0 0 0 -{3:.4f} 0z", x,
            y + cell / 2, cell / 2, cell);
      } else if (cells.pixels[i] == 0) {
        path += square_path(x, y, cell);
      }
    }
    path += '\n';
  }
  return path;
}

}  // namespace

std::string board_flags(const Board& board) {
  std::string flags = fmt::format("{} --square {:g}mm", size_flag(board), 1e3 * board.square_m);
  if (board.kind == BoardKind::aprilgrid) flags += fmt::format(" --spacing {:g}", board.spacing);
  if (board.charuco)
    flags += " --charuco " +
             (board.charuco->dictionary.empty() ? "4x4_1000" : board.charuco->dictionary);
  return flags;
}

BoardPage board_page(const Board& board) { return board_page(board, {}); }

BoardPage board_page(const Board& board, const PrintStyle& style) {
  check_board(board);
  if (style.mirrored && !board.charuco) throw InputError("--mirrored is for ChArUco boards");
  if (style.inverted && board.kind == BoardKind::aprilgrid)
    throw InputError("an AprilGrid cannot be inverted");
  const BoardPattern pattern(board);
  const double side = 1e3 * board.square_m;
  const double margin = 0.7 * side;
  const double width = pattern.size().x() * side + 2 * margin;
  const double height = pattern.size().y() * side + 2 * margin;
  const double ruler = std::pow(10, std::floor(std::log10(width / 2)));
  const double type = std::min(0.13 * side, width / 60);
  const double baseline = height - 0.2 * margin;
  return {fmt::format(
              R"(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" width="{0:g}mm" height="{1:g}mm" viewBox="0 0 {0:g} {1:g}">
<rect width="{0:g}" height="{1:g}" fill="{12}"/>
<path fill="{13}" d="{2}"/>
<g fill="#888" font-family="sans-serif" font-size="{3:g}">
<text x="{4:g}" y="{5:g}">{6}</text>
<rect x="{4:g}" y="{7:g}" width="{8:g}" height="{9:g}"/>
<text x="{10:g}" y="{11:g}">{8:g} mm when printed at 100%</text>
</g>
</svg>
)",
              width, height, ink_path(pattern, side, margin, style.mirrored), type, margin,
              baseline, escape_markup(board_flags(board)), 0.25 * margin, ruler, type / 4,
              margin + ruler + type, 0.25 * margin + type / 2, style.inverted ? "#000" : "#fff",
              style.inverted ? "#fff" : "#000"),
          width / 1e3, height / 1e3};
}

}  // namespace rigscope
