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
/// 2020). The window is laid out on the board and carried into the image by a cubic fit to the
/// neighbouring corners, so it follows perspective and lens distortion. It keeps to within
/// `clear_squares` of the grid lines, which leaves out the inside of ChArUco markers.
/// `rough` must be good to about a tenth of a square.
[[nodiscard]] std::vector<RefinedCorner> refine_corners(const GreyImage& image, const Board& board,
                                                        std::span<const Corner> rough,
                                                        double clear_squares,
                                                        const CornerOptions& options);

/// The same in steps, for a board that grows from the corners found so far.
class CornerRefiner {
 public:
  /// The size of the squares between `some` corners sets the smoothing.
  CornerRefiner(const GreyImage& image, Board board, std::span<const Corner> some,
                double clear_squares, const CornerOptions& options);

  /// `known` corners help to shape the windows.
  [[nodiscard]] std::vector<RefinedCorner> refine(std::span<const Corner> rough,
                                                  std::span<const RefinedCorner> known = {}) const;
  /// The smoothed grey level; NaN outside the image.
  [[nodiscard]] double level(const Eigen::Vector2d& pixel) const;

 private:
  Board board_;
  double window_squares_;
  double clear_squares_;
  FloatImage smooth_;
};

/// Where the fit to its neighbours puts a corner.
[[nodiscard]] Eigen::Vector2d predict_corner(const Board& board,
                                             std::span<const RefinedCorner> known, int id);

/// Nearer to the image's edge, a window is cut.
[[nodiscard]] inline bool is_clear_of_rim(const GreyImage& image, const Eigen::Vector2d& pixel) {
  constexpr int rim_px = 4;
  return pixel.minCoeff() > rim_px && pixel.x() < image.width - 1 - rim_px &&
         pixel.y() < image.height - 1 - rim_px;
}

[[nodiscard]] inline GreyImage negative_of(GreyImage image) {
  for (std::uint8_t& level : image.pixels) level = 255 - level;
  return image;
}

}  // namespace rigscope::image
