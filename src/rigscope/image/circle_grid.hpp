#pragma once

#include "rigscope/image/board_detection.hpp"

namespace rigscope::image {

/// The part of detect_board for both grids of circles, dark on light or light on dark.
[[nodiscard]] BoardSearch detect_circles(const GreyImage& image, const Board& board,
                                         const CornerOptions& options);

}  // namespace rigscope::image
