#pragma once

#include <string>

#include "rigscope/image/board.hpp"

namespace rigscope {

struct BoardPage {
  std::string svg;
  double width_m = 0;
  double height_m = 0;
};

/// The board at true scale, with a white margin, a line that says how to use it, and a ruler to
/// check the printer by. Throws InputError for a board that cannot be made.
[[nodiscard]] BoardPage board_page(const Board& board);

struct PrintStyle {
  bool inverted = false;  ///< White on black.
  bool mirrored = false;  ///< For the back of a board that is printed on both sides.
};
[[nodiscard]] BoardPage board_page(const Board& board, const PrintStyle& style);

/// The flags that describe this board to `rigscope calibrate`.
[[nodiscard]] std::string board_flags(const Board& board);

}  // namespace rigscope
