#pragma once

#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/error_map.hpp"
#include "rigscope/camera/tracking.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope {

/// The rig file, with what the calibration adds (docs/formats/rig.md).
[[nodiscard]] Json calibration_to_json(const Calibration& calibration);

/// The summary of a track (docs/formats/track.md).
[[nodiscard]] Json tracking_to_json(const TrackingSummary& summary);

/// A layout's predicted error (docs/formats/layout.md).
[[nodiscard]] Json error_map_to_json(const Rig& rig, const ErrorMap& map);

[[nodiscard]] Json board_to_json(const Board& board);

}  // namespace rigscope
