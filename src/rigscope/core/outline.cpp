#include "rigscope/core/outline.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace rigscope {

std::vector<std::size_t> outline_indices(std::span<const double> values, std::size_t runs) {
  std::vector<std::size_t> kept;
  const std::size_t length = (values.size() + runs - 1) / runs;
  for (std::size_t start = 0; start < values.size(); start += length) {
    const std::size_t end = std::min(start + length, values.size());
    std::size_t first = start;
    while (first + 1 < end && std::isnan(values[first])) ++first;
    std::array<std::size_t, 4> picks{first, first, first, first};
    double lowest = values[first];
    double highest = lowest;
    for (std::size_t i = first + 1; i < end; ++i) {
      if (values[i] < lowest) [[unlikely]]
        lowest = values[picks[1] = i];
      if (values[i] > highest) [[unlikely]]
        highest = values[picks[2] = i];
      if (!std::isnan(values[i])) picks[3] = i;
    }
    std::ranges::sort(picks);
    kept.insert(kept.end(), picks.begin(), std::unique(picks.begin(), picks.end()));
  }
  return kept;
}

}  // namespace rigscope
