#include "rigscope/image/board_detection.hpp"

#include "rigscope/image/aprilgrid.hpp"
#include "rigscope/image/charuco.hpp"
#include "rigscope/image/circle_grid.hpp"
#include "rigscope/image/corner_refinement.hpp"
#include "rigscope/image/junctions.hpp"
#include "rigscope/image/opencv_bridge.hpp"

#include <fmt/core.h>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace rigscope {
namespace {

using namespace image;

constexpr int least_side_px = 32;     ///< Four squares of 8 pixels.
constexpr int search_side_px = 1300;  ///< OpenCV's detectors are slow on larger images.
constexpr int fast_check_px =
    500;  ///< Their fast check spares a long search, but misses small squares.
constexpr double doubtful_asymmetry = 0.25;  ///< Between a true corner's 0 and an edge's 1.
// The pattern goes on past a side if this share of it has junctions of that share of the contrast.
constexpr double continuing_share = 0.75;
constexpr double continuing_contrast = 0.5;

/// A whole grid of corners, row by row.
struct Grid {
  Board board;
  std::vector<Corner> corners;

  [[nodiscard]] const Eigen::Vector2d& at(int column, int row, int quarter_turns = 0) const {
    return corners[turned_corner(board, row * board.columns + column, (4 - quarter_turns) % 4)]
        .pixel;
  }
};

/// The grey level at a point, or NaN outside the image.
double level_at(const GreyImage& image, const Eigen::Vector2d& point) {
  const Eigen::Vector2d nearest = point.array().round();
  const bool inside =
      nearest.minCoeff() >= 0 && nearest.x() < image.width && nearest.y() < image.height;
  return inside ? image(static_cast<int>(nearest.x()), static_cast<int>(nearest.y()))
                : std::nan("");
}

/// Numbers the grid as seen from the front, and turns it so that its first inner square is dark.
void orient(const GreyImage& image, Grid& grid) {
  const int columns = grid.board.columns;
  const Eigen::Vector2d along = grid.at(1, 0) - grid.at(0, 0);
  const Eigen::Vector2d down = grid.at(0, 1) - grid.at(0, 0);
  if (along.x() * down.y() < along.y() * down.x()) {
    for (Corner& corner : grid.corners) corner.id += columns - 1 - 2 * (corner.id % columns);
    std::ranges::sort(grid.corners, {}, &Corner::id);
  }
  for (const int turns : grid_symmetries(grid.board)) {
    double excess = 0;  // of the squares that should be dark over the others
    for (int row = 0; row + 1 < grid.board.rows; ++row) {
      const auto square = [&](int c) {
        return level_at(image, (grid.at(c, row, turns) + grid.at(c + 1, row + 1, turns)) / 2);
      };
      for (int column = 0; column + 2 < columns; ++column)
        excess += ((row + column) % 2 == 0 ? 1 : -1) * (square(column) - square(column + 1));
    }
    if (!(excess < 0)) continue;
    for (Corner& corner : grid.corners) corner.id = turned_corner(grid.board, corner.id, turns);
    std::ranges::sort(grid.corners, {}, &Corner::id);
    return;
  }
}

/// How much brighter one diagonal pair of squares is than the other; 0 unless they alternate.
double junction_contrast(const GreyImage& image, const Eigen::Vector2d& centre,
                         const Eigen::Vector2d& u, const Eigen::Vector2d& v) {
  const auto at = [&](double a, double b) { return level_at(image, centre + a * u + b * v); };
  double contrast = 0;
  // On a ChArUco board only the margins of a white square are white.
  for (const auto& [a, b] : {std::pair{0.4, 0.4}, {0.4, 0.07}, {0.07, 0.4}}) {
    const auto [low_a, high_a] = std::minmax({at(a, b), at(-a, -b)});
    const auto [low_b, high_b] = std::minmax({at(a, -b), at(-a, b)});
    contrast = std::max({contrast, low_a - high_b, low_b - high_a});
  }
  return contrast;
}

/// Whether the pattern goes on past a side: OpenCV sometimes returns part of a larger board.
bool continues_outside(const GreyImage& image, const Grid& grid) {
  for (int side = 0; side < 4; ++side) {
    const bool is_row = side < 2;
    const int length = is_row ? grid.board.columns : grid.board.rows;
    const int last = (is_row ? grid.board.rows : grid.board.columns) - 1;
    const auto at = [&](int place, int depth) {
      const int line = side % 2 == 0 ? depth : last - depth;
      return is_row ? grid.at(place, line) : grid.at(line, place);
    };
    int junctions = 0;
    for (int i = 0; i < length; ++i) {
      const Eigen::Vector2d along = at(i == 0 ? 1 : i, 0) - at(i == 0 ? 0 : i - 1, 0);
      const Eigen::Vector2d beyond = 3 * at(i, 0) - 3 * at(i, 1) + at(i, 2);
      const double inner = junction_contrast(image, at(i, 0), along, at(i, 0) - at(i, 1));
      const double outer = junction_contrast(image, beyond, along, beyond - at(i, 0));
      junctions += inner > 0 && outer > continuing_contrast * inner ? 1 : 0;
    }
    if (junctions > continuing_share * length) return true;
  }
  return false;
}

/// OpenCV's two detectors fail on different images. Quadrilaterals are the quicker.
enum class Detector { quadrilaterals, sectors };

std::vector<Corner> rough_grid(const GreyImage& image, const Board& board, Detector detector) {
  const double scale = std::min(1.0, 1.0 * search_side_px / std::max(image.width, image.height));
  cv::Mat picture;
  cv::resize(opencv::view(image), picture, {}, scale, scale, cv::INTER_AREA);
  std::vector<cv::Point2f> points;
  const cv::Size size(board.columns, board.rows);
  const int check = picture.cols > fast_check_px ? cv::CALIB_CB_FAST_CHECK : 0;
  // Both detectors draw random numbers; the result must not depend on what ran on this thread.
  cv::theRNG() = cv::RNG();
  const bool found =
      detector == Detector::sectors
          ? cv::findChessboardCornersSB(picture, size, points)
          : cv::findChessboardCorners(picture, size, points, cv::CALIB_CB_ADAPTIVE_THRESH | check);
  if (!found || std::ssize(points) != board.corner_count()) return {};
  std::vector<Corner> corners;
  for (int id = 0; const auto& [x, y] : points)
    corners.push_back({id++, {(x + 0.5) / scale - 0.5, (y + 0.5) / scale - 0.5}});
  return corners;
}

/// The refined and oriented corners; nothing unless they are a whole board's.
BoardSearch confirm(const GreyImage& image, Grid grid, const CornerOptions& options) {
  if (grid.corners.empty()) return {};
  const CornerRefiner refiner(image, grid.board, grid.corners, 1, options);
  const std::vector<RefinedCorner> first = refiner.refine(grid.corners);
  std::vector<RefinedCorner> good;
  std::ranges::copy_if(first, std::back_inserter(good),
                       [](const RefinedCorner& c) { return c.asymmetry <= doubtful_asymmetry; });
  const std::size_t doubtful = first.size() - good.size();
  if (doubtful > good.size()) return {};  // Clutter.
  // A false row along the board's edge has at least a side's worth of doubtful corners.
  if (std::cmp_greater_equal(2 * doubtful, std::min(grid.board.columns, grid.board.rows)))
    return {{}, BoardFault::unsettled};
  for (const auto& [corner, asymmetry] : first) {
    grid.corners[corner.id] = corner;
    if (asymmetry <= doubtful_asymmetry) continue;
    // The search may have taken some other junction for it.
    const Corner expected{corner.id, predict_corner(grid.board, good, corner.id)};
    const RefinedCorner again = refiner.refine({&expected, 1}, good).front();
    if (again.asymmetry < asymmetry) grid.corners[corner.id] = again.corner;
  }
  if (continues_outside(image, grid)) return {{}, BoardFault::larger};
  orient(image, grid);
  return {grid.corners};
}

BoardSearch detect_checkerboard(const GreyImage& image, const Board& board,
                                const CornerOptions& options) {
  BoardSearch found;
  const auto accept = [&](std::vector<Corner> rough) {
    const BoardFault fault = found.fault;
    found = confirm(image, {board, std::move(rough)}, options);
    found.fault = std::max(found.fault, fault);
    return !found.corners.empty();
  };
  const JunctionSearch quick = search_junctions(image, board, accept);
  if (quick.is_hopeless && found.fault == BoardFault::absent)
    return {{}, quick.is_cut ? BoardFault::cut : BoardFault::absent};
  for (const Detector detector : {Detector::quadrilaterals, Detector::sectors}) {
    if (found.corners.empty()) accept(rough_grid(image, board, detector));
  }
  return found;
}

/// A grid of circles that is not the stated one, but one that could be taken for it.
std::optional<Board> identify_circles(const GreyImage& image, const Board& board) {
  const int c = board.columns;
  const int r = board.rows;
  for (const auto& [columns, rows] :
       {std::pair{c, r}, {r, c}, {c / 2, r}, {r / 2, c}, {c + 1, r + 1}, {c - 1, r - 1}}) {
    for (const BoardKind kind : {BoardKind::staggered_circles, BoardKind::circles}) {
      Board other{columns, rows, 1, {}, kind};
      if (std::min(columns, rows) >= 3 && !detect_circles(image, other, {}).corners.empty())
        return other;
    }
  }
  return std::nullopt;
}

}  // namespace

BoardSearch search_for_board(const GreyImage& image, const Board& board,
                             const CornerOptions& options) {
  check_board(board);
  opencv::prepare();
  if (std::min(image.width, image.height) < least_side_px) return {};
  if (board.charuco) return detect_charuco(image, board, options);
  if (board.kind == BoardKind::squares) return detect_checkerboard(image, board, options);
  return board.kind == BoardKind::aprilgrid ? detect_aprilgrid(image, board, options)
                                            : detect_circles(image, board, options);
}

std::vector<Corner> detect_board(const GreyImage& image, const Board& board,
                                 const CornerOptions& options) {
  return search_for_board(image, board, options).corners;
}

std::optional<Board> identify_board(const GreyImage& image) {
  opencv::prepare();
  if (std::min(image.width, image.height) < least_side_px) return std::nullopt;
  if (std::optional<Board> board = identify_aprilgrid(image)) return board;
  if (std::optional<Board> board = identify_charuco(image)) return board;
  std::vector<cv::Point2f> points;
  cv::Mat layout;
  const GreyImage small = shrink_to_width(image, search_side_px);
  cv::theRNG() = cv::RNG();
  if (!cv::findChessboardCornersSB(opencv::view(small), {3, 3}, points,
                                   cv::CALIB_CB_LARGER | cv::CALIB_CB_EXHAUSTIVE, layout)) {
    return std::nullopt;
  }
  // The open-ended search may gain or lose a row at the rim, so confirm the sizes around it.
  const auto [rows, columns] = std::minmax(layout.rows, layout.cols);
  for (const auto& [more_columns, more_rows] :
       {std::pair{0, 0}, {-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, -1}}) {
    Board board{columns + more_columns, rows + more_rows, 1};
    if (std::min(board.columns, board.rows) >= 3 &&
        !detect_checkerboard(small, board, {}).corners.empty()) {
      return board;
    }
  }
  return std::nullopt;
}

std::string explain_missing_board(const GreyImage& image, const Board& board) {
  const bool is_circles =
      board.kind == BoardKind::circles || board.kind == BoardKind::staggered_circles;
  std::optional<Board> seen = is_circles ? std::nullopt : identify_board(image);
  if (!seen && std::min(image.width, image.height) >= least_side_px)
    seen = identify_circles(image, board);
  if (!seen && is_circles) seen = identify_board(image);
  const bool same_size =
      seen && std::minmax(seen->columns, seen->rows) == std::minmax(board.columns, board.rows);
  if (seen && !seen->is_coded() && seen->kind == BoardKind::squares && board.charuco && same_size) {
    return "The squares are as stated, but no markers could be read in them: they may be too small "
           "or blurred, or the board may be a plain checkerboard, which needs no --charuco.";
  }
  // Advice is given only if taking it finds a board that the stated flags do not.
  if (!seen || seen->rows < 3 || !detect_board(image, board).empty() ||
      detect_board(image, *seen).empty()) {
    return "The board must be sharp and evenly lit, with squares of 8 pixels or more; a "
           "checkerboard or a grid of circles must be wholly visible and have a white margin.";
  }
  if (seen->is_coded()) {
    return fmt::format(
        "The board size or kind is wrong: the image shows a {}, or one with more rows. Pass {}{}.",
        describe(*seen), size_flag(*seen),
        seen->charuco ? " --charuco " + seen->charuco->dictionary +
                            " (--board counts inner corners, not squares)"
                      : "");
  }
  if (seen->kind != BoardKind::squares)
    return fmt::format("The board size or kind is wrong: the image shows a {}. Pass {}.",
                       describe(*seen), size_flag(*seen));
  const bool may_be_part = board.kind == BoardKind::squares &&
                           seen->corner_count() < board.corner_count() &&
                           search_for_board(image, board).fault == BoardFault::cut;
  return fmt::format(
      "{0} is wrong: the image shows a checkerboard with {1}x{2} inner corners. Pass --board "
      "{1}x{2}{3} (it counts inner corners, not squares).",
      may_be_part ? "The board runs off the image, or the board size" : "The board size",
      seen->columns, seen->rows, board.charuco ? " without --charuco" : "");
}

}  // namespace rigscope
