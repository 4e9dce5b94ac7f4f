#pragma once

#include "rigscope/image/board_detection.hpp"

#include <span>
#include <vector>

namespace rigscope::image {

struct RefinedCorner {
  Corner corner;
  /// The share of the window's variance that is not point-symmetric: near 0 at a true corner,
  /// about 1 on an edge, a finger or noise, and 1 if its fit did not converge.
  double asymmetry = 1;
};

/// Moves each corner to the centre of point symmetry of the pattern around it (Schöps and others,
/// 2020). The window is laid out on the board and carried into the image by a quadratic fit to the
/// neighbouring corners, so it follows perspective and lens distortion. It keeps to within
/// `clear_squares` of the grid lines, which leaves out the inside of ChArUco markers.
/// `rough` must be good to about a tenth of a square.
[[nodiscard]] std::vector<RefinedCorner> refine_corners(const GreyImage& image, const Board& board,
                                                        std::span<const Corner> rough,
                                                        double clear_squares,
                                                        const CornerOptions& options);

}  // namespace rigscope::image
