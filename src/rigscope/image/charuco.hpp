#pragma once

#include "rigscope/image/board_detection.hpp"

namespace rigscope::image {

/// The printed face of a board, as `rigscope board` and OpenCV 4.6 and later lay it out: the first
/// square is black, and ChArUco markers count along the rows.
class BoardPattern {
 public:
  /// Throws InputError when the dictionary is unknown or has too few markers for the board.
  explicit BoardPattern(const Board& board);

  [[nodiscard]] static bool is_black_square(int column, int row) { return (column + row) % 2 == 0; }
  /// The cells of the marker in a white square, border included: 0 is black. Empty without markers.
  [[nodiscard]] const GreyImage& marker(int column, int row) const;
  /// Whether there is ink at a position in squares from the outer corner of the first square.
  [[nodiscard]] bool is_ink(double x, double y) const;

 private:
  Board board_;
  std::vector<GreyImage> markers_;  ///< one for each square
};

/// The ChArUco half of detect_board. It also accepts boards whose first square is white, which
/// OpenCV printed before 4.6 when the rows were even.
[[nodiscard]] std::vector<Corner> detect_charuco(const GreyImage& image, const Board& board,
                                                 const CornerOptions& options);

/// The dictionary and size of a ChArUco board in the image. Rows past the last visible marker
/// cannot be counted.
[[nodiscard]] std::optional<Board> identify_charuco(const GreyImage& image);

}  // namespace rigscope::image
