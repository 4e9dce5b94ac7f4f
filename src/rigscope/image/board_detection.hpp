#pragma once

#include "rigscope/image/board.hpp"
#include "rigscope/image/image.hpp"

#include <string>
#include <vector>

namespace rigscope {

struct CornerOptions {
  /// Half the refinement window, in squares. It follows the square's size and shape in the image.
  double window_squares = 0.45;
  /// Smoothing before refinement; it keeps the pixel grid from pulling corners towards itself.
  double blur_px = 0.8;
};

/// The board's inner corners to a fraction of a pixel, sorted by id; empty when it is not found.
/// A checkerboard must be wholly visible, and then every corner is returned. It is numbered as seen
/// from the front, with a dark square between the first two corners of the first two rows where its
/// colours allow a choice. A grid of circles must be whole too. A ChArUco board or an AprilGrid may
/// be partly hidden, and a ChArUco board inverted or mirrored.
[[nodiscard]] std::vector<Corner> detect_board(const GreyImage& image, const Board& board,
                                               const CornerOptions& options = {});

/// Why a board was not found, from the least to the most telling.
enum class BoardFault {
  absent,
  cut,        ///< The pattern runs off the image.
  larger,     ///< It goes on past the stated size.
  unsettled,  ///< It was there, but too many corners' fits did not converge.
};

struct BoardSearch {
  std::vector<Corner> corners;
  BoardFault fault = BoardFault::absent;  ///< If there are none.
};

/// As detect_board, with the reason for a failure.
[[nodiscard]] BoardSearch search_for_board(const GreyImage& image, const Board& board,
                                           const CornerOptions& options = {});

/// The pattern that the image shows, of whatever size, to explain why a stated board was not found.
/// Its `square_m` is 1. Slow.
[[nodiscard]] std::optional<Board> identify_board(const GreyImage& image);

/// A sentence on why `board` is not found in the image, and what to pass instead.
[[nodiscard]] std::string explain_missing_board(const GreyImage& image, const Board& board);

}  // namespace rigscope
