#pragma once

#include <span>
#include <vector>

#include "rigscope/noise/compare.hpp"

namespace rigscope::noise {

/// What changed from the `baselines` to `after`, all still channels in one unit. Chance gives a
/// finding with probability at most `false_alarm`. The findings' labels are left empty.
[[nodiscard]] std::vector<Finding> channel_changes(std::span<const ChannelNoise* const> baselines,
                                                   const ChannelNoise& after, double false_alarm,
                                                   double tolerance);

}  // namespace rigscope::noise
