#pragma once

#include "arguments.hpp"
#include "rigscope/image/board.hpp"

namespace rigscope::python {

/// From the arguments `board` ("9x6"), `square` and `charuco`.
[[nodiscard]] inline Board board_of(const Arguments& arguments) {
  Board board = parse_board(arguments.text("board"), arguments.number("square").value_or(0));
  const std::string dictionary = arguments.text("charuco");
  if (!dictionary.empty()) board.charuco = CharucoMarkers{dictionary == "auto" ? "" : dictionary};
  return board;
}

}  // namespace rigscope::python
