#include "rigscope/image/charuco.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/corner_refinement.hpp"
#include "rigscope/image/opencv_bridge.hpp"

#include <opencv2/aruco.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <array>
#include <map>

namespace rigscope::image {
namespace {

// A diagonal neighbour's offset on each axis, in marker sides, for markers that fill 38% to all of
// their squares; and how far perspective may make such offsets differ.
constexpr double least_offset = 0.9;
constexpr double most_offset = 2.6;
constexpr double most_offset_ratio = 1.4;
constexpr std::size_t least_pairs = 8;        ///< Four neighbours, each counted both ways.
constexpr double least_agreeing_share = 0.8;  ///< A wrong width leaves about half in agreement.
constexpr double most_asymmetry = 0.08;       ///< Strict, as a doubtful corner can be left out.
constexpr int rim_px = 4;                     ///< Nearer to the image's edge, a window is cut.
constexpr std::size_t least_corners = 6;      ///< A homography's four, and two to test it.
constexpr std::array<std::string_view, 21> dictionary_names{
    // in OpenCV's order
    "4x4_50",        "4x4_100",        "4x4_250",       "4x4_1000",      "5x5_50",
    "5x5_100",       "5x5_250",        "5x5_1000",      "6x6_50",        "6x6_100",
    "6x6_250",       "6x6_1000",       "7x7_50",        "7x7_100",       "7x7_250",
    "7x7_1000",      "aruco_original", "apriltag_16h5", "apriltag_25h9", "apriltag_36h10",
    "apriltag_36h11"};
/// The smaller dictionaries of each size are the beginnings of the largest.
constexpr std::array<std::string_view, 7> dictionaries_to_try{
    "4x4_1000",       "5x5_1000",       "6x6_1000",     "7x7_1000",
    "aruco_original", "apriltag_36h11", "apriltag_16h5"};

cv::Ptr<cv::aruco::Dictionary> dictionary_named(std::string_view given) {
  const std::string name = lower_case(given.empty() ? dictionaries_to_try[0] : given);
  const auto* const found =
      std::ranges::find(dictionary_names, name.starts_with("dict_") ? name.substr(5) : name);
  if (found == dictionary_names.end()) {
    throw InputError(
        "'{}' is not an ArUco dictionary; use 4x4_50 to 7x7_1000, "
        "aruco_original or apriltag_36h11",
        given);
  }
  return cv::aruco::getPredefinedDictionary(static_cast<int>(found - dictionary_names.begin()));
}

struct Marker {
  int id = 0;
  cv::Matx33d image_from_marker;  ///< the marker spans −0.5 to 0.5
  cv::Matx33d marker_from_image;
};

Eigen::Vector2d apply(const cv::Matx33d& homography, const Eigen::Vector2d& point) {
  const cv::Vec3d mapped = homography * cv::Vec3d(point.x(), point.y(), 1);
  return {mapped[0] / mapped[2], mapped[1] / mapped[2]};
}

std::vector<Marker> find_markers(const GreyImage& image, std::string_view dictionary) {
  opencv::prepare();
  const cv::Ptr<cv::aruco::DetectorParameters> settings = cv::aruco::DetectorParameters::create();
  // Looser than OpenCV's defaults, for small and blurred markers: neighbours weed out false ones.
  settings->minMarkerPerimeterRate = std::min(0.03, 32.0 / std::max(image.width, image.height));
  settings->perspectiveRemovePixelPerCell = 6;
  settings->perspectiveRemoveIgnoredMarginPerCell = 0.2;
  settings->polygonalApproxAccuracyRate = 0.05;
  settings->minMarkerDistanceRate = 0.02;  // or the white square around a marker replaces it
  std::vector<std::vector<cv::Point2f>> outlines;
  std::vector<int> ids;
  cv::aruco::detectMarkers(opencv::view(image), dictionary_named(dictionary), outlines, ids,
                           settings);
  const std::vector<cv::Point2f> unit{{-0.5F, -0.5F}, {0.5F, -0.5F}, {0.5F, 0.5F}, {-0.5F, 0.5F}};
  std::vector<Marker> markers;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    const cv::Matx33d homography = cv::getPerspectiveTransform(unit, outlines[i]);
    markers.push_back({ids[i], homography, homography.inv()});
  }
  return markers;
}

struct Layout {
  int squares_per_row = 0;
  bool first_is_white = false;

  /// Column and row of the square that holds a marker.
  [[nodiscard]] Eigen::Vector2i square(int id) const {
    const int first_row = (squares_per_row + (first_is_white ? 1 : 0)) / 2;
    const int place = id % squares_per_row;  // two rows together hold squares_per_row markers
    const int row = 2 * (id / squares_per_row) + (place < first_row ? 0 : 1);
    const int in_row = place < first_row ? place : place - first_row;
    return {2 * in_row + ((row % 2 == 0) == first_is_white ? 0 : 1), row};
  }
};

/// Two markers whose squares touch at a corner in the image.
struct Neighbours {
  const Marker* first;
  const Marker* second;
  Eigen::Vector2d offset;  ///< of the second's centre, in sides of the first
};

std::vector<Neighbours> diagonal_neighbours(const std::vector<Marker>& markers) {
  std::vector<Neighbours> pairs;
  for (const Marker& first : markers) {
    for (const Marker& second : markers) {
      const Eigen::Vector2d offset =
          apply(first.marker_from_image, apply(second.image_from_marker, {0, 0}));
      const Eigen::Vector2d size = offset.cwiseAbs();
      if (size.minCoeff() > least_offset && size.maxCoeff() < most_offset &&
          size.maxCoeff() < most_offset_ratio * size.minCoeff()) {
        pairs.push_back({&first, &second, offset});
      }
    }
  }
  // Markers two squares apart on a diagonal pass the test above when they fill their squares.
  const double nearest =
      quantile(values_of(pairs, [](const auto& p) { return p.offset.norm(); }), 0.25);
  std::erase_if(pairs,
                [&](const Neighbours& p) { return p.offset.norm() > most_offset_ratio * nearest; });
  return pairs;
}

/// The colouring of a board this wide that the pairs bear out, and those that do; or none.
std::pair<Layout, std::vector<Neighbours>> best_layout(const std::vector<Neighbours>& pairs,
                                                       int squares_per_row) {
  for (const bool first_is_white : {false, true}) {
    const Layout layout{squares_per_row, first_is_white};
    std::vector<Neighbours> agreeing;
    std::ranges::copy_if(pairs, std::back_inserter(agreeing), [&](const Neighbours& pair) {
      return layout.square(pair.second->id) - layout.square(pair.first->id) ==
             pair.offset.cwiseSign().cast<int>();
    });
    if (agreeing.size() >= std::max<double>(least_pairs, least_agreeing_share * pairs.size()))
      return {layout, agreeing};
  }
  return {};
}

/// The corners of the squares of markers that their neighbours confirm.
std::vector<Corner> rough_corners(const Board& board, const Layout& layout,
                                  const std::vector<Neighbours>& pairs, double side_ratio) {
  std::map<int, Eigen::Vector3d> sums;  // pixel and count
  for (const Neighbours& pair : pairs) {
    const Eigen::Vector2i square = layout.square(pair.first->id);
    for (int k = 0; k < 4; ++k) {
      const Eigen::Vector2i side{k % 2, k / 2};
      const Eigen::Vector2i grid = square + side - Eigen::Vector2i::Ones();
      if (grid.minCoeff() < 0 || grid.x() >= board.columns || grid.y() >= board.rows) continue;
      const Eigen::Vector2d pixel =
          apply(pair.first->image_from_marker, (side.cast<double>().array() - 0.5) / side_ratio);
      sums.try_emplace(grid.y() * board.columns + grid.x(), Eigen::Vector3d::Zero())
          .first->second += Eigen::Vector3d{pixel.x(), pixel.y(), 1};
    }
  }
  std::vector<Corner> corners;
  for (const auto& [id, sum] : sums) corners.push_back({id, sum.head<2>() / sum.z()});
  return corners;
}

std::vector<Corner> detect_with(const GreyImage& image, const Board& board,
                                std::string_view dictionary, const CornerOptions& options) {
  const std::vector<Marker> markers = find_markers(image, dictionary);
  const auto [layout, pairs] = best_layout(diagonal_neighbours(markers), board.columns + 1);
  if (pairs.empty()) return {};
  double spacing = 0;
  for (const Neighbours& pair : pairs) spacing += pair.offset.cwiseAbs().mean() / pairs.size();
  const double ratio = 1 / spacing;
  // The white margin and the outer half of the marker's black border are point-symmetric too.
  const double border = ratio / (dictionary_named(dictionary)->markerSize + 2);
  const double clear = (1 - ratio) / 2 + border / 2;
  std::vector<Corner> corners;
  for (const RefinedCorner& refined :
       refine_corners(image, board, rough_corners(board, layout, pairs, ratio), clear, options)) {
    const Eigen::Vector2d& pixel = refined.corner.pixel;
    if (refined.asymmetry < most_asymmetry && pixel.minCoeff() > rim_px &&
        pixel.x() < image.width - 1 - rim_px && pixel.y() < image.height - 1 - rim_px) {
      corners.push_back(refined.corner);
    }
  }
  return corners.size() >= least_corners ? corners : std::vector<Corner>{};
}

}  // namespace

BoardPattern::BoardPattern(const Board& board)
    : board_(board), markers_(static_cast<std::size_t>((board.columns + 1) * (board.rows + 1))) {
  if (!board.charuco) return;
  const cv::Ptr<cv::aruco::Dictionary> dictionary = dictionary_named(board.charuco->dictionary);
  const int needed = static_cast<int>(markers_.size() / 2);
  if (needed > dictionary->bytesList.rows) {
    throw InputError("the board needs {} markers, but its dictionary has only {}", needed,
                     dictionary->bytesList.rows);
  }
  const Layout layout{board.columns + 1, false};
  for (int id = 0; id < needed; ++id) {
    const Eigen::Vector2i square = layout.square(id);
    cv::Mat cells;
    dictionary->drawMarker(id, dictionary->markerSize + 2, cells);
    markers_[square.y() * layout.squares_per_row + square.x()] = opencv::grey_from(cells);
  }
}

const GreyImage& BoardPattern::marker(int column, int row) const {
  return markers_.at(row * (board_.columns + 1) + column);
}

bool BoardPattern::is_ink(double x, double y) const {
  if (!(x >= 0 && y >= 0 && x < board_.columns + 1 && y < board_.rows + 1)) return false;
  const int column = static_cast<int>(x);
  const int row = static_cast<int>(y);
  if (is_black_square(column, row) || !board_.charuco) return is_black_square(column, row);
  const GreyImage& cells = marker(column, row);
  const double u = ((x - column - 0.5) / board_.charuco->side_ratio + 0.5) * cells.width;
  const double v = ((y - row - 0.5) / board_.charuco->side_ratio + 0.5) * cells.height;
  return u >= 0 && v >= 0 && u < cells.width && v < cells.height &&
         cells(static_cast<int>(u), static_cast<int>(v)) == 0;
}

std::vector<Corner> detect_charuco(const GreyImage& image, const Board& board,
                                   const CornerOptions& options) {
  const std::string& named = board.charuco->dictionary;
  if (!named.empty()) return detect_with(image, board, named, options);
  for (const std::string_view name : dictionaries_to_try) {
    if (auto corners = detect_with(image, board, name, options); !corners.empty()) return corners;
  }
  return {};
}

std::optional<Board> identify_charuco(const GreyImage& image) {
  for (const std::string_view dictionary : dictionaries_to_try) {
    const std::vector<Marker> markers = find_markers(image, dictionary);
    const std::vector<Neighbours> all_pairs = diagonal_neighbours(markers);
    std::optional<Board> best;
    std::size_t most = 0;
    for (int columns = 3; columns <= max_board_side; ++columns) {
      const auto [layout, pairs] = best_layout(all_pairs, columns + 1);
      if (pairs.size() <= most) continue;
      most = pairs.size();
      best = Board{columns, 0, 1, CharucoMarkers{std::string(dictionary)}};
      for (const Neighbours& pair : pairs) {
        best->rows = std::max(best->rows, layout.square(pair.first->id).y());
      }
    }
    if (best) return best;
  }
  return std::nullopt;
}

}  // namespace rigscope::image
