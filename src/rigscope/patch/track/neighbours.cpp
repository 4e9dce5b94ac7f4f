#include "rigscope/patch/track/neighbours.hpp"

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

constexpr std::size_t quorum = 3;  // the fewest points whose median outvotes a wrong one

constexpr std::size_t most_compared = 1000;  // points; bounds the time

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

std::vector<Vector2> misses_nearby(std::span<const Surprise> surprises, const Vector2& position) {
  constexpr std::size_t most_asked = 16;  // points; enough to reach the objects on all sides
  constexpr double alike = 0.7;           // px
  std::vector<const Surprise*> near;
  for (std::size_t i = 0; i < surprises.size(); i += surprises.size() / most_compared + 1) {
    if (surprises[i].position != position) near.push_back(&surprises[i]);
  }
  const auto end = near.begin() + static_cast<std::ptrdiff_t>(std::min(near.size(), most_asked));
  std::ranges::partial_sort(
      near, end, {}, [&](auto* other) { return (other->position - position).squaredNorm(); });
  near.erase(end, near.end());
  std::vector<Vector2> misses;
  for (const int place : {4, 1, 3, 5, 7, 0, 2, 6, 8}) {  // of 3×3, from the middle outwards
    const Eigen::Vector2i step(place % 3 - 1, place / 3 - 1);
    for (const Surprise* other : near) {
      const Vector2 miss = other->miss + step.cast<double>();
      if (std::ranges::none_of(misses,
                               [&](auto& m) { return (m - miss).squaredNorm() < square(alike); }))
        misses.push_back(miss);
    }
  }
  return misses;
}

std::optional<Vector2> miss_of_kin(std::span<const Surprise> surprises, const Vector2& position,
                                   double depth) {
  constexpr double reach_px = 100;         // about an object's size
  constexpr double reach_in_depth = 0.04;  // of the depth: two steps between surfaces
  constexpr double most_reaches = 2;       // anything further is another object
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
