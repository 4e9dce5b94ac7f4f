#include "rigscope/image/charuco.hpp"

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/image/aruco_markers.hpp"
#include "rigscope/image/corner_refinement.hpp"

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
constexpr std::size_t least_corners = 6;      ///< A homography's four, and two to test it.
/// The smaller dictionaries of each size are the beginnings of the largest.
constexpr std::array<std::string_view, 7> dictionaries_to_try{
    "4x4_1000",       "5x5_1000",       "6x6_1000",     "7x7_1000",
    "aruco_original", "apriltag_36h11", "apriltag_16h5"};

/// Markers whose squares touch at a corner in the image.
std::vector<Neighbours> diagonal_neighbours(const std::vector<Marker>& markers) {
  std::vector<Neighbours> pairs = neighbours_of(markers, most_offset);
  std::erase_if(pairs, [](const Neighbours& pair) {
    const Eigen::Vector2d size = pair.offset.cwiseAbs();
    return size.minCoeff() <= least_offset ||
           size.maxCoeff() >= most_offset_ratio * size.minCoeff();
  });
  // Markers two squares apart on a diagonal pass the test above when they fill their squares.
  const double nearest =
      quantile(values_of(pairs, [](const auto& p) { return p.offset.norm(); }), 0.25);
  std::erase_if(pairs,
                [&](const Neighbours& p) { return p.offset.norm() > most_offset_ratio * nearest; });
  return pairs;
}

/// The colouring of a board this wide that the pairs bear out, and those that do; or none.
std::pair<CharucoLayout, std::vector<Neighbours>> best_layout(const std::vector<Neighbours>& pairs,
                                                              int squares_per_row) {
  for (const bool first_is_white : {false, true}) {
    const CharucoLayout layout{squares_per_row, first_is_white};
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
std::vector<Corner> rough_corners(const Board& board, const CharucoLayout& layout,
                                  const std::vector<Neighbours>& pairs, double side_ratio) {
  std::map<int, Eigen::Vector3d> sums;  // pixel and count
  for (const Neighbours& pair : pairs) {
    const Eigen::Vector2i square = layout.square(pair.first->id);
    for (int k = 0; k < 4; ++k) {
      const Eigen::Vector2i side{k % 2, k / 2};
      const Eigen::Vector2i grid = square + side - Eigen::Vector2i::Ones();
      if (grid.minCoeff() < 0 || grid.x() >= board.columns || grid.y() >= board.rows) continue;
      const Eigen::Vector2d pixel =
          pair.first->pixel((side.cast<double>().array() - 0.5) / side_ratio);
      sums.try_emplace(grid.y() * board.columns + grid.x(), Eigen::Vector3d::Zero())
          .first->second += Eigen::Vector3d{pixel.x(), pixel.y(), 1};
    }
  }
  std::vector<Corner> corners;
  for (const auto& [id, sum] : sums) corners.push_back({id, sum.head<2>() / sum.z()});
  return corners;
}

BoardSearch detect_with(const GreyImage& image, const Board& board, std::string_view dictionary,
                        const CornerOptions& options) {
  const std::vector<Marker> markers = find_markers(
      image, {.dictionary = dictionary, .mirrored = (board.columns + 1) * (board.rows + 1) / 2});
  const auto [layout, pairs] = best_layout(diagonal_neighbours(markers), board.columns + 1);
  if (pairs.empty()) return {};
  double spacing = 0;
  for (const Neighbours& pair : pairs) spacing += pair.offset.cwiseAbs().mean() / pairs.size();
  const double ratio = 1 / spacing;
  // The white margin and the outer half of the marker's black border are point-symmetric too.
  const double border = ratio / marker_cells(dictionary, 0).width;
  const double clear = (1 - ratio) / 2 + border / 2;
  std::vector<Corner> corners;
  for (const RefinedCorner& refined :
       refine_corners(image, board, rough_corners(board, layout, pairs, ratio), clear, options)) {
    if (refined.asymmetry < most_asymmetry && is_clear_of_rim(image, refined.corner.pixel))
      corners.push_back(refined.corner);
  }
  if (corners.size() < least_corners) return {{}, BoardFault::unsettled};
  return {corners};
}

}  // namespace

BoardSearch detect_charuco(const GreyImage& image, const Board& board,
                           const CornerOptions& options) {
  std::vector<std::string_view> names{board.charuco->dictionary};
  if (names[0].empty()) names.assign(dictionaries_to_try.begin(), dictionaries_to_try.end());
  BoardFault fault = BoardFault::absent;
  for (const std::string_view name : names) {
    for (const bool is_inverted : {false, true}) {
      BoardSearch found =
          detect_with(is_inverted ? negative_of(image) : image, board, name, options);
      if (!found.corners.empty()) return found;
      fault = std::max(fault, found.fault);
    }
  }
  return {{}, fault};
}

std::optional<Board> identify_charuco(const GreyImage& image) {
  constexpr int usual_markers = 100;  // Mirrored, more would too often be some other marker's code.
  for (std::size_t trial = 0; trial < 4 * dictionaries_to_try.size(); ++trial) {
    const std::string_view dictionary = dictionaries_to_try[trial % dictionaries_to_try.size()];
    const std::size_t form = trial / dictionaries_to_try.size();
    const std::vector<Marker> markers =
        find_markers(form % 2 == 1 ? negative_of(image) : image,
                     {.dictionary = dictionary, .mirrored = form < 2 ? 0 : usual_markers});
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
