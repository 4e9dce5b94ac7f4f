#include "rigscope/image/aprilgrid.hpp"

#include <algorithm>
#include <map>

#include "rigscope/image/aruco_markers.hpp"
#include "rigscope/image/corner_refinement.hpp"

namespace rigscope::image {
namespace {

using Eigen::Vector2d;

constexpr double most_tag_asymmetry = 0.15;  ///< Looser than ChArUco's, as the windows are small.
constexpr double least_code_match = 0.6;     ///< A correlation over 36 cells: 3.6 times chance.
constexpr std::size_t least_tags = 3;

/// Tags that their neighbours confirm, and how a tag's own axes lie along columns and rows.
struct TagSeeds {
  std::map<int, Marker> tags;
  Eigen::Matrix2d grid_from_tag;
  int border_cells = 0;
  std::size_t pairs = 0;
};

TagSeeds confirmed_tags(const std::vector<Marker>& markers, int per_row) {
  constexpr double most_pitch = 2.1;  // In sides: the next tag but one is further for any spacing.
  constexpr double least_step = 0.6;  // Half the least pitch, and a little for perspective.
  constexpr double least_share = 0.8;
  const std::vector<Neighbours> pairs = neighbours_of(markers, most_pitch);
  TagSeeds best;
  // Kalibr's tags stand on their heads; other generators turn them otherwise.
  Eigen::Matrix2d turn{{-1, 0}, {0, 1}};
  for (int turns = 0; turns < 4; ++turns, turn = Eigen::Matrix2d{{0, -1}, {1, 0}} * turn) {
    TagSeeds seeds{.grid_from_tag = turn};
    for (const auto& [first, second, offset] : pairs) {
      const Eigen::Array2d seen = turn * offset;
      const Eigen::Array2i step(second->id % per_row - first->id % per_row,
                                second->id / per_row - first->id / per_row);
      if (((seen.abs() > least_step).select(seen.sign(), 0).cast<int>() != step).any()) continue;
      seeds.tags.emplace(first->id, *first);
      ++seeds.pairs;
    }
    if (seeds.pairs > best.pairs && seeds.pairs >= least_share * pairs.size()) best = seeds;
  }
  return best;
}

/// The searches in the order in which they are tried. A tag touches its corner squares, and OpenCV
/// reads it only once they are parted.
std::vector<MarkerSearch> tag_searches(const GreyImage& image) {
  const int erosion = std::max(image.width, image.height) / 1200 + 1;
  return {{april_family, kalibr_border_cells, 0, erosion},
          {april_family, kalibr_border_cells, 0, erosion > 1 ? 2 * erosion : 0},
          {april_family, 1, 0, erosion}};
}

/// A tag's corner k in the order of a Marker's outline, as a step from its centre on the grid.
Vector2d grid_step(const TagSeeds& seeds, int k) {
  return seeds.grid_from_tag * Vector2d(k == 1 || k == 2 ? 0.5 : -0.5, k >= 2 ? 0.5 : -0.5);
}

int tag_corner(const Board& board, int tag, const Vector2d& step) {
  const int per_row = board.columns / 2;
  return (2 * (tag / per_row) + (step.y() > 0 ? 1 : 0)) * board.columns + 2 * (tag % per_row) +
         (step.x() > 0 ? 1 : 0);
}

/// The correlation of the image inside an outline with the tag's code.
double code_match(const CornerRefiner& refiner, const Marker& tag, int border_cells) {
  const GreyImage cells = marker_cells(april_family, tag.id, border_cells);
  Eigen::Array<double, 6, 6> seen;
  Eigen::Array<double, 6, 6> code;
  for (int y = 0; y < 6; ++y) {
    for (int x = 0; x < 6; ++x) {
      seen(x, y) = refiner.level(tag.pixel(Vector2d(x - 2.5, y - 2.5) / cells.width));
      code(x, y) = cells(x + border_cells, y + border_cells);
    }
  }
  seen -= seen.mean();
  code -= code.mean();
  return (seen * code).sum() / std::sqrt(seen.square().sum() * code.square().sum());
}

/// Whether a tag's corner is dark along its diagonal and light across. A corner square's centre is
/// symmetric too.
bool is_junction(const CornerRefiner& refiner, const Marker& tag, const Vector2d& corner,
                 double reach) {
  const Vector2d along = 2 * reach * corner;
  const Vector2d across(-along.y(), along.x());
  const auto at = [&](const Vector2d& step) { return refiner.level(tag.pixel(corner + step)); };
  const auto [darkest, dark] = std::minmax({at(along), at(-along)});
  const auto [light, lightest] = std::minmax({at(across), at(-across)});
  return light - dark > (lightest - darkest) / 3;
}

BoardSearch grow_grid(const GreyImage& image, const Board& board, const TagSeeds& seeds,
                      CornerOptions options) {
  constexpr int most_tries = 3;  // A tag is tried again when it has gained a neighbour.
  const int per_row = board.columns / 2;
  const int count = board.corner_count() / 4;
  std::map<int, std::vector<Corner>> rough;
  std::vector<Corner> all;
  for (const auto& [id, tag] : seeds.tags) {
    for (int k = 0; k < 4 && id < count; ++k) {
      const Vector2d step = grid_step(seeds, k);
      all.push_back(rough[id].emplace_back(
          Corner{tag_corner(board, id, step), tag.pixel(seeds.grid_from_tag.transpose() * step)}));
    }
  }
  // The pattern is point-symmetric out to the far side of the corner square, and the tag's code.
  options.window_squares *= 0.8 * std::min(board.spacing, 0.5) / CornerOptions().window_squares;
  const double border = 1.0 * seeds.border_cells / (6 + 2 * seeds.border_cells);
  const CornerRefiner refiner(image, board, all, 0.85 * border, options);
  std::vector<RefinedCorner> known;
  std::vector<int> tries(count);
  std::size_t tags = 0;
  while (!rough.empty()) {
    std::vector<int> added;
    for (const auto& [id, corners] : rough) {
      const std::vector<RefinedCorner> refined = refiner.refine(corners, known);
      const Marker tag(id, {refined[0].corner.pixel, refined[1].corner.pixel,
                            refined[2].corner.pixel, refined[3].corner.pixel});
      std::vector<RefinedCorner> good;
      for (int k = 0; k < 4; ++k) {
        if (refined[k].asymmetry < most_tag_asymmetry &&
            is_clear_of_rim(image, refined[k].corner.pixel) &&
            is_junction(refiner, tag, seeds.grid_from_tag.transpose() * grid_step(seeds, k),
                        std::min(border, board.spacing) / 2))
          good.push_back(refined[k]);
      }
      ++tries[id];
      // A seed's outline may have taken in a corner square, so it must be good all round.
      if (good.size() < (tags == 0 ? 4 : 2) ||
          !(code_match(refiner, tag, seeds.border_cells) > least_code_match))
        continue;
      known.insert(known.end(), good.begin(), good.end());
      tries[id] = most_tries;
      added.push_back(id);
    }
    tags += added.size();
    rough.clear();
    for (int id = 0; id < count; ++id) {
      const bool adjoins = std::ranges::any_of(added, [&](int other) {
        return std::abs(other % per_row - id % per_row) +
                   std::abs(other / per_row - id / per_row) ==
               1;
      });
      for (int k = 0; k < 4 && adjoins && tries[id] < most_tries; ++k) {
        const int corner = tag_corner(board, id, grid_step(seeds, k));
        rough[id].push_back({corner, predict_corner(board, known, corner)});
      }
    }
  }
  if (tags < least_tags) return {{}, BoardFault::unsettled};
  BoardSearch found;
  for (const RefinedCorner& refined : known) found.corners.push_back(refined.corner);
  std::ranges::sort(found.corners, {}, &Corner::id);
  return found;
}

}  // namespace

BoardSearch detect_aprilgrid(const GreyImage& image, const Board& board,
                             const CornerOptions& options) {
  BoardSearch found;
  for (const MarkerSearch& search : tag_searches(image)) {
    TagSeeds seeds = confirmed_tags(find_markers(image, search), board.columns / 2);
    seeds.border_cells = search.border_cells;
    if (seeds.pairs > 0) found = grow_grid(image, board, seeds, options);
    if (!found.corners.empty()) break;
  }
  return found;
}

std::optional<Board> identify_aprilgrid(const GreyImage& image) {
  constexpr std::size_t least_tag_pairs = 12;
  for (const MarkerSearch& search : tag_searches(image)) {
    const std::vector<Marker> markers = find_markers(image, search);
    std::optional<Board> best;
    std::size_t most = least_tag_pairs;
    for (int per_row = 2; 2 * per_row <= max_board_side; ++per_row) {
      const TagSeeds seeds = confirmed_tags(markers, per_row);
      if (seeds.pairs <= most) continue;
      most = seeds.pairs;
      best = Board{
          2 * per_row, 2 * (seeds.tags.rbegin()->first / per_row + 1), 1, {}, BoardKind::aprilgrid};
    }
    if (best) return best;
  }
  return std::nullopt;
}

}  // namespace rigscope::image
