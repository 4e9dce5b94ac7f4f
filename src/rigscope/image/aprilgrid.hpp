#pragma once

#include "rigscope/image/board_detection.hpp"

namespace rigscope::image {

inline constexpr const char* april_family = "apriltag_36h11";
inline constexpr int kalibr_border_cells = 2;

/// The AprilGrid part of detect_board. A few tags that OpenCV reads seed the grid. It grows by
/// predicting the next tags' corners and checking their codes, and so follows a fisheye to its rim.
[[nodiscard]] BoardSearch detect_aprilgrid(const GreyImage& image, const Board& board,
                                           const CornerOptions& options);

/// The size of an AprilGrid in the image. Rows past the last tag that is read cannot be counted.
[[nodiscard]] std::optional<Board> identify_aprilgrid(const GreyImage& image);

}  // namespace rigscope::image
