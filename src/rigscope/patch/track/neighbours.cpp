#include "rigscope/patch/track/neighbours.hpp"

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

constexpr std::size_t quorum = 3;  // the fewest points whose median outvotes a wrong one

Consensus consensus_of(const std::vector<Vector2>& misses) {
  const auto median_of = [&](const auto& measure) { return median(values_of(misses, measure)); };
  const Vector2 middle(median_of([](const Vector2& miss) { return miss.x(); }),
                       median_of([](const Vector2& miss) { return miss.y(); }));
  return {middle, median_of([&](const Vector2& miss) { return (miss - middle).norm(); })};
}

}  // namespace

std::size_t CellGrid::cell_of(const Vector2& position) const {
  const auto column =
      static_cast<std::size_t>(std::clamp(position.x() / cell_size, 0.0, columns - 1.0));
  const auto row = static_cast<std::size_t>(std::clamp(position.y() / cell_size, 0.0, rows - 1.0));
  return row * columns + column;
}

std::vector<Consensus> find_consensus(const CellGrid& grid, std::span<const Surprise> surprises) {
  if (surprises.size() < quorum) return std::vector<Consensus>(grid.size());
  constexpr std::size_t most_per_cell = 12;  // bounds the time; a median needs no more
  std::vector<std::vector<Vector2>> members(grid.size());
  for (const Surprise& surprise : surprises)
    members[grid.cell_of(surprise.position)].push_back(surprise.miss);
  std::vector<Consensus> result(grid.size(), consensus_of(values_of(surprises, &Surprise::miss)));
  for (int cell = 0; cell < std::ssize(result); ++cell) {
    const int column = cell % grid.columns, row = cell / grid.columns;
    std::vector<Vector2> misses;
    for (int y = std::max(row - 1, 0); y <= std::min(row + 1, grid.rows - 1); ++y) {
      for (int x = std::max(column - 1, 0); x <= std::min(column + 1, grid.columns - 1); ++x) {
        const std::vector<Vector2>& near = members[y * grid.columns + x];
        for (std::size_t i = 0; i < near.size(); i += near.size() / most_per_cell + 1)
          misses.push_back(near[i]);
      }
    }
    if (misses.size() >= quorum) result[cell] = consensus_of(misses);
  }
  return result;
}

std::optional<Vector2> miss_of_kin(std::span<const Surprise> surprises, const Vector2& position,
                                   double depth) {
  constexpr double reach_px = 100;             // about an object's size
  constexpr double reach_in_depth = 0.04;      // of the depth: two steps between surfaces
  constexpr std::size_t most_compared = 1000;  // bounds the time
  constexpr double most_reaches = 2;           // anything further is another object
  std::optional<Vector2> miss;
  double least = square(most_reaches);
  for (std::size_t i = 0; i < surprises.size(); i += surprises.size() / most_compared + 1) {
    const Surprise& other = surprises[i];
    const double distance = (other.position - position).squaredNorm() / square(reach_px) +
                            square((other.depth / depth - 1) / reach_in_depth);
    if (distance < least && other.position != position) {
      least = distance;
      miss = other.miss;
    }
  }
  return miss;
}

}  // namespace rigscope::patch
