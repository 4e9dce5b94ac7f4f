#pragma once

#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"

namespace rigscope::noise {

/// "white up to 0.1 s, then Markov 0.5 s up to 20 s, then random walk".
[[nodiscard]] std::string describe_regimes(const Highlights& highlights);

/// Tones, events, outliers and misleading deviations of the still channels, in plain words.
[[nodiscard]] std::vector<std::string> noise_findings(const NoiseResult& result);

}  // namespace rigscope::noise
