#pragma once

#include <utility>
#include <vector>

#include "rigscope/fusion/filter/replay.hpp"

namespace rigscope::fusion {

/// From and to, on the optical clock.
using Spells = std::vector<std::pair<double, double>>;

/// The runs of disputed fixes that are too long to be outliers.
[[nodiscard]] Spells disputed_spells(const std::vector<Innovation>& innovations);

/// Those that a filter finds in `fixes`, which may be stretches far apart. There are none if it
/// disputes so many that the mounting must be at fault.
[[nodiscard]] Spells find_bad_spells(const std::vector<ImuSample>& samples,
                                     const std::vector<Fix>& fixes, const Mounting& mounting,
                                     const FilterOptions& options);

/// Also leaves out a margin, in which a fault may have begun unnoticed.
[[nodiscard]] std::vector<Fix> without_spells(std::vector<Fix> fixes, const Spells& spells);

/// Those of `spells` that overlap one of `others`, or else those that overlap none.
[[nodiscard]] Spells overlapping(Spells spells, const Spells& others, bool overlap);

/// "from 20.0 to 22.0 s, from ...".
[[nodiscard]] std::string list_spells(const Spells& spells);

}  // namespace rigscope::fusion
