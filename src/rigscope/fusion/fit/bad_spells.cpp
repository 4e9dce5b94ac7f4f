#include "rigscope/fusion/fit/bad_spells.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::fusion {

Spells disputed_spells(const std::vector<Innovation>& innovations) {
  constexpr double longest_lull = 1;      // s; a bad body may agree for a moment.
  constexpr double shortest_spell = 0.3;  // s; the fit weighs shorter ones down as outliers,
  constexpr double least_share = 0.4;     // as it does those among many good fixes.
  Spells spells;
  for (std::size_t first = 0; first < innovations.size(); ++first) {
    if (!innovations[first].disputed) continue;
    std::size_t last = first;
    double count = 0;
    for (std::size_t i = first;
         i < innovations.size() && innovations[i].time < innovations[last].time + longest_lull;
         ++i) {
      if (!innovations[i].disputed) continue;
      last = i;
      ++count;
    }
    if (innovations[last].time - innovations[first].time >= shortest_spell && count > 2 &&
        count > least_share * (last - first))
      spells.emplace_back(innovations[first].time, innovations[last].time);
    first = last;
  }
  return spells;
}

Spells find_bad_spells(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                       const Mounting& mounting, const FilterOptions& options) {
  // s; across more the filter would have to start again anyway.
  static constexpr double longest_gap = 5;
  constexpr double heading_time = 3;  // s; in which a filter of positions may itself be lost.
  constexpr double most_share = 0.4;  // Of the fixes.
  const auto sample_at = [&](const Fix& fix) {
    return samples.begin() +
           static_cast<std::ptrdiff_t>(step_holding(samples, mounting.clock.imu_time(fix.time)));
  };
  Spells spells;
  for (auto first = fixes.begin(); first != fixes.end();) {
    auto end = std::adjacent_find(first, fixes.end(), [](const Fix& a, const Fix& b) {
      return b.time - a.time > longest_gap;
    });
    if (end != fixes.end()) ++end;
    const FilterRun run =
        run_filter({sample_at(*first), sample_at(end[-1]) + 2}, {first, end}, mounting, options);
    for (const auto& spell : disputed_spells(run.innovations))
      if (mounting.rotation_known || spell.first > first->time + heading_time)
        spells.push_back(spell);
    first = end;
  }
  return without_spells(fixes, spells).size() < (1 - most_share) * fixes.size() ? Spells() : spells;
}

std::vector<Fix> without_spells(std::vector<Fix> fixes, const Spells& spells) {
  constexpr double margin = 0.3;  // s
  std::erase_if(fixes, [&](const Fix& fix) {
    return std::ranges::any_of(spells, [&](auto& s) {
      return fix.time > s.first - margin && fix.time < s.second + margin;
    });
  });
  return fixes;
}

Spells overlapping(Spells spells, const Spells& others, bool overlap) {
  std::erase_if(spells, [&](const auto& spell) {
    return overlap != std::ranges::any_of(others, [&](auto& o) {
             return spell.first < o.second && o.first < spell.second;
           });
  });
  return spells;
}

std::string list_spells(const Spells& spells) {
  return list_some(values_of(
      spells, [](auto& s) { return fmt::format("from {:.1f} to {:.1f} s", s.first, s.second); }));
}

}  // namespace rigscope::fusion
