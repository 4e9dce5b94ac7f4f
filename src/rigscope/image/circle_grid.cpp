#include "rigscope/image/circle_grid.hpp"

#include <opencv2/calib3d.hpp>

#include <algorithm>
#include <numbers>

#include "rigscope/image/corner_refinement.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::image {
namespace {

/// The centres of the circles' blobs, numbered as seen from the front.
std::vector<Corner> rough_circles(const GreyImage& image, const Board& board, int flags) {
  constexpr int widest_search_px = 1000;  // The blob detector thresholds the image 20 times.
  const GreyImage small = shrink_to_width(image, widest_search_px);
  cv::SimpleBlobDetector::Params blobs;
  blobs.minThreshold = 20;
  blobs.minArea = 12;
  blobs.maxArea =
      static_cast<float>(small.pixels.size()) / static_cast<float>(board.corner_count());
  blobs.minDistBetweenBlobs = 4;
  blobs.minConvexity = 0.88F;
  const bool is_staggered = board.kind == BoardKind::staggered_circles;
  flags |= is_staggered ? cv::CALIB_CB_ASYMMETRIC_GRID : cv::CALIB_CB_SYMMETRIC_GRID;
  std::vector<cv::Point2f> points;
  cv::theRNG() = cv::RNG();
  try {
    if (!cv::findCirclesGrid(opencv::view(small), {board.columns, board.rows}, points, flags,
                             cv::SimpleBlobDetector::create(blobs)))
      return {};
  } catch (const cv::Exception&) {  // It asserts on some clutter.
    return {};
  }
  const bool is_mirrored = (points[1] - points[0]).cross(points[board.columns] - points[0]) < 0;
  // Only with an odd number of rows is a staggered grid its own mirror image.
  if (is_mirrored && is_staggered && board.rows % 2 == 0) return {};
  const Eigen::Array2d scale(1.0 * image.width / small.width, 1.0 * image.height / small.height);
  std::vector<Corner> corners;
  for (int id = 0; id < board.corner_count(); ++id) {
    const int row = id / board.columns;
    const cv::Point2f& point =
        points[is_mirrored ? id + (board.rows - 1 - 2 * row) * board.columns : id];
    corners.push_back({id, (Eigen::Array2d(point.x, point.y) + 0.5) * scale - 0.5});
  }
  return corners;
}

}  // namespace

BoardSearch detect_circles(const GreyImage& image, const Board& board,
                           const CornerOptions& options) {
  constexpr double most_circle_asymmetry = 0.15;
  constexpr double most_miss =
      0.2;  // Of the step to a neighbour; a misnumbered grid misses by more.
  // A blob's centre is not the image of its circle's centre, under perspective and distortion. The
  // centre of symmetry on the board is, in a window out to half way to the next circle.
  CornerOptions wide = options;
  wide.window_squares *= (board.kind == BoardKind::circles ? 0.5 : std::numbers::sqrt2 / 2) /
                         CornerOptions().window_squares;
  BoardFault fault = BoardFault::absent;
  for (int trial = 0; trial < 4; ++trial) {
    std::vector<Corner> corners = rough_circles(trial < 2 ? image : negative_of(image), board,
                                                trial % 2 == 0 ? 0 : cv::CALIB_CB_CLUSTERING);
    if (corners.empty()) continue;
    const std::vector<RefinedCorner> refined = refine_corners(image, board, corners, 1, wide);
    const auto is_in_place = [&](const Corner& corner) {
      const Corner& next = corners[corner.id + (corner.id % board.columns == 0 ? 1 : -1)];
      return (predict_corner(board, refined, corner.id) - corner.pixel).norm() <
             most_miss * (next.pixel - corner.pixel).norm();
    };
    if (!std::ranges::all_of(corners, is_in_place)) continue;
    int doubtful = 0;
    for (const auto& [corner, asymmetry] : refined) {
      corners[corner.id] = corner;
      doubtful += asymmetry > most_circle_asymmetry ? 1 : 0;
    }
    if (2 * doubtful < std::min(board.columns, board.rows)) return {corners};
    fault = BoardFault::unsettled;
  }
  return {{}, fault};
}

}  // namespace rigscope::image
