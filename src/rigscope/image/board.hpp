#pragma once

#include <Eigen/Core>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

/// The ArUco markers in the white squares of a ChArUco board.
struct CharucoMarkers {
  /// An OpenCV dictionary, such as "4x4_1000" or "DICT_5X5_100". Empty: find it in the image.
  std::string dictionary;
  /// The marker's side over the square's. Only printing needs it; detection measures it.
  double side_ratio = 0.75;
};

enum class BoardKind {
  squares,            ///< A checkerboard or ChArUco board.
  aprilgrid,          ///< Kalibr's: tags with small squares between their corners.
  circles,            ///< Its "corners" are the centres.
  staggered_circles,  ///< OpenCV's asymmetric grid: circles are two squares apart in a row.
};

/// A printed target. Its frame has the origin at the centre of the corner grid, x along a row, z
/// into the board and y towards later rows; but an AprilGrid's rows count upwards, against y.
struct Board {
  int columns = 0;      ///< corners in a row; an AprilGrid has two for each tag
  int rows = 0;         ///< corners in a column
  double square_m = 0;  ///< the side of a square or tag, or the step between rows of circles
  std::optional<CharucoMarkers> charuco = std::nullopt;
  BoardKind kind = BoardKind::squares;
  double spacing = 0.3;    ///< an AprilGrid's gap between tags, over their side
  double thickness_m = 0;  ///< between the faces of a ChArUco board that is printed on both

  [[nodiscard]] int corner_count() const { return columns * rows; }
  /// Corners are numbered row by row.
  [[nodiscard]] Eigen::Vector3d corner(int id) const {
    const Eigen::Vector2d at = (place(id % columns, id / columns) - span() / 2) * square_m;
    return {at.x(), kind == BoardKind::aprilgrid ? -at.y() : at.y(), 0};
  }
  /// Metres between the outermost corners.
  [[nodiscard]] Eigen::Vector2d extent() const { return span() * square_m; }
  /// Whether its corners carry their numbers, so that part of it will do.
  [[nodiscard]] bool is_coded() const { return charuco || kind == BoardKind::aprilgrid; }

 private:
  /// In squares from the first corner.
  [[nodiscard]] Eigen::Vector2d place(int column, int row) const {
    if (kind == BoardKind::staggered_circles) return {2 * column + row % 2, row};
    if (kind != BoardKind::aprilgrid) return {column, row};
    const Eigen::Vector2d gaps(column / 2, row / 2);  // NOLINT(bugprone-integer-division)
    return Eigen::Vector2d(column, row) - (1 - spacing) * gaps;
  }
  [[nodiscard]] Eigen::Vector2d span() const {
    return {place(columns - 1, 1).x(), place(0, rows - 1).y()};
  }
};

/// "9x6 board" or "6x6 AprilGrid", for messages.
[[nodiscard]] std::string describe(const Board& board);

/// The flag that gives its kind and size, such as "--board 9x6".
[[nodiscard]] std::string size_flag(const Board& board);

/// One inner corner of a board, seen in an image.
struct Corner {
  int id = 0;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
};

inline constexpr int max_board_side = 100;

/// A checkerboard from text such as "9x6" (inner corners). Throws InputError.
[[nodiscard]] Board parse_board(std::string_view size, double square_m);
/// Throws InputError unless the board has 3 to `max_board_side` corners a side and a positive
/// square.
void check_board(const Board& board);

/// The numbers of quarter turns about z that map the corner grid onto itself, 0 first. A camera may
/// number a checkerboard's corners in any of these ways; markers and tags leave only one.
[[nodiscard]] std::vector<int> grid_symmetries(const Board& board);
/// The corner onto which `id` falls when the board is turned about z. The turn must be a symmetry.
[[nodiscard]] int turned_corner(const Board& board, int id, int quarter_turns);

}  // namespace rigscope
