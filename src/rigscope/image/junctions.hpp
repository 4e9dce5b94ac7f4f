#pragma once

#include <functional>
#include <vector>

#include "rigscope/image/board.hpp"
#include "rigscope/image/image.hpp"

namespace rigscope::image {

struct JunctionSearch {
  /// There are too few junctions for the board, or their lattice runs off the image.
  bool is_hopeless = false;
  bool is_cut = false;  ///< The latter.
};

/// A quick search for a checkerboard: it finds the places where four squares meet, and grows a
/// lattice through them. OpenCV's detectors take a hundred times longer to give up than to succeed,
/// so they are kept for the images that this leaves in doubt. Blinds and cloth make lattices too,
/// so the first few of the board's size go to `accept` until it takes one. They are to the nearest
/// pixel, row by row from any outer corner.
[[nodiscard]] JunctionSearch search_junctions(
    const GreyImage& image, const Board& board,
    const std::function<bool(std::vector<Corner>)>& accept);

}  // namespace rigscope::image
