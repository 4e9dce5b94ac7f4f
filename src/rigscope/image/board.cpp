#include "rigscope/image/board.hpp"

#include "rigscope/core/error.hpp"

#include <array>
#include <charconv>
#include <cmath>

namespace rigscope {

Board parse_board(std::string_view size, double square_m) {
  Board board{.square_m = square_m};
  const auto whole_number = [](std::string_view text, int& value) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc{} && end == text.data() + text.size();
  };
  const std::size_t cross = size.find_first_of("xX,");
  if (cross == std::string_view::npos || !whole_number(size.substr(0, cross), board.columns) ||
      !whole_number(size.substr(cross + 1), board.rows)) {
    throw InputError("board '{}': give the inner corners as COLUMNSxROWS, such as 9x6", size);
  }
  check_board(board);
  return board;
}

std::string describe(const Board& board) {
  const int per_unit = board.kind == BoardKind::aprilgrid ? 2 : 1;
  const std::array names{board.charuco ? "ChArUco board" : "board", "AprilGrid", "grid of circles",
                         "staggered grid of circles"};
  return fmt::format("{}x{} {}", board.columns / per_unit, board.rows / per_unit,
                     names[static_cast<int>(board.kind)]);
}

std::string size_flag(const Board& board) {
  const std::array flags{"--board ", "--aprilgrid ", "--circles ", "--staggered-circles "};
  const std::string text = describe(board);
  return flags[static_cast<int>(board.kind)] + text.substr(0, text.find(' '));
}

void check_board(const Board& board) {
  if (std::min(board.columns, board.rows) < 3 ||
      std::max(board.columns, board.rows) > max_board_side) {
    throw InputError("board {}x{}: each side needs 3 to {} inner corners", board.columns,
                     board.rows, max_board_side);
  }
  if (!(board.square_m > 0) || !std::isfinite(board.square_m)) {
    throw InputError("the board's square size must be positive, such as 25mm");
  }
  if (board.charuco && board.kind != BoardKind::squares)
    throw InputError("a {} has no ChArUco markers", describe(board));
  if (!(board.thickness_m >= 0) || (board.thickness_m > 0 && !board.charuco))
    throw InputError("only a ChArUco board can be printed on both sides, and so have a thickness");
  constexpr int april_tags = 587;  // In the family 36h11.
  if (board.kind == BoardKind::aprilgrid) {
    if (board.columns % 2 != 0 || board.rows % 2 != 0 || board.corner_count() > 4 * april_tags)
      throw InputError("an AprilGrid has at most {} tags, with two corners each way", april_tags);
    if (!(board.spacing >= 0.05 && board.spacing <= 1))
      throw InputError("an AprilGrid's spacing is the gap over a tag's side, from 0.05 to 1");
  }
  if (board.charuco && !(board.charuco->side_ratio >= 0.3 && board.charuco->side_ratio <= 0.95)) {
    throw InputError("a ChArUco marker's side must be 30% to 95% of the square's");
  }
}

std::vector<int> grid_symmetries(const Board& board) {
  if (board.is_coded()) return {0};
  if (board.kind == BoardKind::staggered_circles)
    return board.rows % 2 == 0 ? std::vector{0, 2} : std::vector{0};
  return board.columns == board.rows ? std::vector{0, 1, 2, 3} : std::vector{0, 2};
}

int turned_corner(const Board& board, int id, int quarter_turns) {
  if (quarter_turns % 2 == 1) {
    id = (id % board.columns) * board.columns + (board.columns - 1 - id / board.columns);
  }
  return quarter_turns % 4 >= 2 ? board.corner_count() - 1 - id : id;
}

}  // namespace rigscope
