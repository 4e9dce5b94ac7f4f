#pragma once

#include "rigscope/image/board_detection.hpp"

namespace rigscope::image {

/// Where a ChArUco board's markers are. They count along the rows.
struct CharucoLayout {
  int squares_per_row = 0;
  bool first_is_white = false;

  /// Column and row of the square that holds a marker.
  [[nodiscard]] Eigen::Vector2i square(int id) const {
    const int first_row = (squares_per_row + (first_is_white ? 1 : 0)) / 2;
    const int place = id % squares_per_row;  // two rows together hold squares_per_row markers
    const int row = 2 * (id / squares_per_row) + (place < first_row ? 0 : 1);
    const int in_row = place < first_row ? place : place - first_row;
    return {2 * in_row + ((row % 2 == 0) == first_is_white ? 0 : 1), row};
  }
};

/// The ChArUco part of detect_board. It also accepts boards whose first square is white, which
/// OpenCV printed before 4.6 when the rows were even, and boards that are inverted or mirrored.
[[nodiscard]] BoardSearch detect_charuco(const GreyImage& image, const Board& board,
                                         const CornerOptions& options);

/// The dictionary and size of a ChArUco board in the image. Rows past the last visible marker
/// cannot be counted.
[[nodiscard]] std::optional<Board> identify_charuco(const GreyImage& image);

}  // namespace rigscope::image
