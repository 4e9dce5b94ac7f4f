#pragma once

#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"

namespace rigscope::noise {

/// Why results should not be taken at face value. Channels with the same trouble share one line.
[[nodiscard]] std::vector<std::string> noise_warnings(const std::vector<ChannelNoise>& channels,
                                                      const NoiseOptions& options);

}  // namespace rigscope::noise
