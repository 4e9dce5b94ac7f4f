#pragma once

#include <functional>
#include <vector>

#include "rigscope/core/random.hpp"

namespace rigscope::noise {

struct SearchPoint {
  std::vector<double> position;
  double cost = 0;
};

struct SearchSpace {
  std::vector<double> low;
  std::vector<double> high;
  std::function<double(const std::vector<double>&)> cost;  ///< Above zero.
};

/// Simulated annealing from a random start, one coordinate at a time (Corana and others, 1987).
[[nodiscard]] SearchPoint anneal(const SearchSpace& space, Random& random);

/// ACO-R (Socha and Dorigo, 2008), with its archive jittered around `start`.
[[nodiscard]] SearchPoint ant_colony(const SearchSpace& space, const SearchPoint& start,
                                     Random& random);

}  // namespace rigscope::noise
