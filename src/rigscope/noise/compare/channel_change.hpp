#pragma once

#include <vector>

#include "rigscope/noise/compare.hpp"

namespace rigscope::noise {

/// What changed from `before` to `after`, two still channels in one unit. Chance gives a finding
/// with probability at most `false_alarm`. The findings' labels are left empty.
[[nodiscard]] std::vector<Finding> channel_changes(const ChannelNoise& before,
                                                   const ChannelNoise& after, double false_alarm,
                                                   double tolerance);

}  // namespace rigscope::noise
