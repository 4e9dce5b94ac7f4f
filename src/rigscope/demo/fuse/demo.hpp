#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "rigscope/files/json.hpp"
#include "rigscope/fusion/fuse.hpp"

namespace rigscope {

/// One cell of the thesis's table 8.
struct ToolDemoRun {
  FilterKind kind;
  double frame_rate_hz;
  Score score;
};

struct ToolDemo {
  std::vector<ToolDemoRun> runs;  ///< Each filter in turn, at 20, 10 and 5 frames a second.
  Fusion example;                 ///< The default filter at 10 frames a second.
  double track_rms = 0;           ///< Of the cameras alone, at their own frames.
  double true_time_offset = 0;    ///< At the example's clock epoch.
  Vector3 true_lever_arm;
};

/// Calibrates Parnian's four cameras from simulated board corners, renders a minute of hand motion
/// with tremor, tracks the tip, and fuses that track with a simulated IMU, told nothing else.
/// Leaves track.csv, imu.csv, truth.csv, trajectory.csv and fuse.json in `folder`.
[[nodiscard]] ToolDemo run_tool_demo(const std::string& folder, std::uint64_t seed,
                                     const Progress& progress = {});

[[nodiscard]] Json tool_demo_to_json(const ToolDemo& demo);

}  // namespace rigscope
