#pragma once

#include "rigscope/noise/study/series.hpp"

namespace rigscope::noise {

/// Everything that one series tells by itself.
[[nodiscard]] ChannelNoise analyse_series(const Series& series, const NoiseOptions& options);

/// Why results should not be taken at face value. Channels with the same trouble share one line.
[[nodiscard]] std::vector<std::string> noise_warnings(const std::vector<ChannelNoise>& channels,
                                                      const NoiseOptions& options);

}  // namespace rigscope::noise
