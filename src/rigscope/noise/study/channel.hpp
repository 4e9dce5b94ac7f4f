#pragma once

#include "rigscope/noise/analysis.hpp"
#include "rigscope/noise/study/series.hpp"

namespace rigscope::noise {

/// Everything that one series tells by itself.
[[nodiscard]] ChannelNoise analyse_series(const Series& series, const NoiseOptions& options);

}  // namespace rigscope::noise
