#pragma once

#include <cstdint>
#include <string>

#include "rigscope/files/json.hpp"
#include "rigscope/noise/analysis.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

struct NoiseDemo {
  NoiseModel truth;  ///< Of every coordinate.
  NoiseResult result;
  std::string recording_path;
  std::string report_path;
};

/// Simulates two still markers with spikes and gaps for `duration` seconds, and analyses the file.
/// It leaves still.c3d, noise.json and noise.html in `folder`.
[[nodiscard]] NoiseDemo run_noise_demo(const std::string& folder, double duration,
                                       std::uint64_t seed, const Progress& progress = {});

[[nodiscard]] Json demo_to_json(const NoiseDemo& demo);
[[nodiscard]] Document demo_summary(const NoiseDemo& demo);
[[nodiscard]] Document demo_report(const NoiseDemo& demo);

}  // namespace rigscope
