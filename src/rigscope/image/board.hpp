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

/// A printed checkerboard or ChArUco board. Its frame has the origin at the centre of the corner
/// grid, x along a row, y towards later rows and z into the board.
struct Board {
  int columns = 0;  ///< inner corners in a row
  int rows = 0;     ///< inner corners in a column
  double square_m = 0;
  std::optional<CharucoMarkers> charuco = std::nullopt;

  [[nodiscard]] int corner_count() const { return columns * rows; }
  /// Corners are numbered row by row.
  [[nodiscard]] Eigen::Vector3d corner(int id) const {
    const int row = id / columns;
    return {(id % columns - 0.5 * (columns - 1)) * square_m, (row - 0.5 * (rows - 1)) * square_m,
            0};
  }
};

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
/// number a checkerboard's corners in any of these ways; ChArUco markers leave only one.
[[nodiscard]] std::vector<int> grid_symmetries(const Board& board);
/// The corner onto which `id` falls when the board is turned about z. The turn must be a symmetry.
[[nodiscard]] int turned_corner(const Board& board, int id, int quarter_turns);

}  // namespace rigscope
