#include "rigscope/noise/fit/global_search.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::noise {

SearchPoint anneal(const SearchSpace& space, Random& random) {
  constexpr int sweeps = 150;  // This and the colony's sizes trade time against a missed minimum.
  constexpr double first_temperature = 0.5;  // In ln cost, which has no scale.
  constexpr double last_temperature = 0.002;
  constexpr double widen = 1.3;  // With these two, about four moves in ten are accepted.
  constexpr double narrow = 0.84;
  SearchPoint current;
  std::vector<double> steps;
  for (std::size_t i = 0; i < space.low.size(); ++i) {
    current.position.push_back(random.uniform(space.low[i], space.high[i]));
    steps.push_back((space.high[i] - space.low[i]) / 4);
  }
  current.cost = space.cost(current.position);
  SearchPoint best = current;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const double temperature =
        first_temperature * std::pow(last_temperature / first_temperature, sweep / (sweeps - 1.0));
    for (std::size_t i = 0; i < steps.size(); ++i) {
      const double before = current.position[i];
      current.position[i] =
          std::clamp(random.normal(before, steps[i]), space.low[i], space.high[i]);
      const double cost = space.cost(current.position);
      const bool accepted =
          std::log(cost / current.cost) < -temperature * std::log1p(-random.uniform());
      steps[i] =
          std::min(steps[i] * (accepted ? widen : narrow), (space.high[i] - space.low[i]) / 2);
      if (accepted) {
        current.cost = cost;
      } else {
        current.position[i] = before;
      }
      if (current.cost < best.cost) best = current;
    }
  }
  return best;
}

SearchPoint ant_colony(const SearchSpace& space, const SearchPoint& start, Random& random) {
  constexpr std::size_t archive_size = 40;
  constexpr int ants = 10;
  constexpr int generations = 200;
  constexpr double locality = 0.1;     // q: how strongly the best solutions guide the ants.
  constexpr double evaporation = 0.9;  // ξ: the ants' spread, relative to the archive's.
  const std::size_t size = start.position.size();
  std::vector<SearchPoint> archive{start};
  const auto keep = [&](std::vector<double> position) {
    for (std::size_t i = 0; i < size; ++i)
      position[i] = std::clamp(position[i], space.low[i], space.high[i]);
    const double cost = space.cost(position);
    archive.push_back({std::move(position), cost});
  };
  while (archive.size() < archive_size) {
    std::vector<double> position = start.position;
    for (std::size_t i = 0; i < size; ++i)
      position[i] += random.normal(0, (space.high[i] - space.low[i]) / 30);
    keep(std::move(position));
  }
  for (int generation = 0; generation <= generations; ++generation) {
    std::ranges::stable_sort(archive, {}, &SearchPoint::cost);
    archive.resize(archive_size);
    for (int ant = 0; ant < ants && generation < generations; ++ant) {
      const auto rank =
          static_cast<std::size_t>(std::abs(random.normal(0, locality * archive_size)));
      const std::vector<double> guide = archive[std::min(rank, archive_size - 1)].position;
      // A random sum of the directions to other solutions has the archive's own shape, so the ants
      // follow a slanted valley, as ACO-R's rotated axes do.
      constexpr int directions = 4;
      std::vector<double> position = guide;
      for (int k = 0; k < directions; ++k) {
        const std::vector<double>& other = archive[random.index(archive_size)].position;
        const double weight = random.normal(0, evaporation / std::sqrt(directions));
        for (std::size_t i = 0; i < size; ++i) position[i] += weight * (other[i] - guide[i]);
      }
      keep(std::move(position));
    }
  }
  return archive.front();
}

}  // namespace rigscope::noise
