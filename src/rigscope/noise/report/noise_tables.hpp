#pragma once

#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope::noise {

/// The unit of the channel's curve and model; "unit" where the file states none.
[[nodiscard]] std::string noise_unit(const ChannelNoise& channel, bool phase);
/// "h₀" and the like.
[[nodiscard]] std::string law_symbol(Law law);
[[nodiscard]] std::string law_unit(Law law, const std::string& unit);

[[nodiscard]] Table overview_table(const NoiseResult& result);
[[nodiscard]] Table model_table(const ChannelNoise& channel, bool phase);
[[nodiscard]] Table curve_table(const ChannelNoise& channel, bool phase);
[[nodiscard]] Table pair_table(const GaussianPair& pair);
/// Empty for a result without an IMU.
[[nodiscard]] Table imu_table(const NoiseResult& result, bool datasheet_units);

}  // namespace rigscope::noise
