#pragma once

#include <string>

#include "rigscope/files/json.hpp"
#include "rigscope/noise/analysis.hpp"
#include "rigscope/noise/compare.hpp"

namespace rigscope {

/// The result of `noise`: docs/formats/noise.md.
[[nodiscard]] Json noise_json(const NoiseResult& result);
[[nodiscard]] Json model_json(const NoiseModel& model);

/// Everything that a result file holds; it has no signal outline or deviations over time.
/// Throws InputError, naming the file, for anything else or a newer version.
[[nodiscard]] NoiseResult read_noise_result(const std::string& path);
[[nodiscard]] NoiseResult noise_from_json(const Json& json, const std::string& source);

/// The result of `compare`: docs/formats/compare.md.
[[nodiscard]] Json comparison_json(const Comparison& comparison);

inline constexpr const char* noise_format = "rigscope.noise";
inline constexpr int noise_format_version = 1;

}  // namespace rigscope
