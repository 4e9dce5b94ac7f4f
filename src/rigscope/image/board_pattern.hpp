#pragma once

#include <vector>

#include "rigscope/image/board.hpp"
#include "rigscope/image/image.hpp"

namespace rigscope::image {

/// The printed face of a board, as `rigscope board`, OpenCV 4.6 and later, and Kalibr lay it out.
/// Positions are in squares, to the right and down from the top left of the pattern.
class BoardPattern {
 public:
  /// A square of cells, of which 0 is black, or the disc inside it.
  struct Shape {
    Eigen::Vector2d corner;
    double side = 1;
    GreyImage cells{1, 1};
    bool is_disc = false;
  };

  /// Throws InputError when the dictionary is unknown or has too few markers for the board.
  explicit BoardPattern(const Board& board);

  /// The board's origin is at its centre.
  [[nodiscard]] const Eigen::Vector2d& size() const { return size_; }
  [[nodiscard]] const std::vector<Shape>& shapes() const { return shapes_; }
  [[nodiscard]] bool is_ink(double x, double y) const;

 private:
  void add(const Shape& shape);

  Eigen::Vector2d size_;
  std::vector<Shape> shapes_;
  Raster<std::vector<std::size_t>> shapes_at_;  ///< Those that reach into each unit square.
};

}  // namespace rigscope::image
