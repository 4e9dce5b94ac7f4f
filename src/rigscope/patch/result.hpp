#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/patch/options.hpp"
#include "rigscope/patch/sketch.hpp"
#include "rigscope/patch/summary.hpp"

namespace rigscope::patch {

/// What remains of a run once its rows have been written.
struct PatchResult {
  int width = 0;
  int height = 0;
  PerChannel<bool> channels{};
  double range_scale = missing_value;  ///< Metres per count.
  TrackOptions options;
  std::optional<Camera> camera;
  Summary summary;
  Sketch sketch;  ///< Empty unless it was asked for.
  std::vector<std::string> warnings;
};

}  // namespace rigscope::patch
