#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/tracking.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope {

/// One way of tracking, scored against the truth.
struct TrackScore {
  std::string method;
  std::size_t frames = 0;        ///< With a position.
  std::size_t false_frames = 0;  ///< Of those, while the tip was away.
  double rms_m = 0;
  double worst_m = 0;
  double interval_coverage = 0;  ///< The share of coordinates within their 95% intervals.
  std::vector<double> errors_m;  ///< Per frame; NaN without a position.
};

struct CamerasDemo {
  Rig true_rig;
  Calibration calibration;
  TrackingSummary tracking;
  std::size_t visible_frames = 0;
  /// The default with the calibrated rig, then with the true one; then the thesis's methods.
  std::vector<TrackScore> scores;
};

/// Renders Parnian's rig into `folder`, calibrates it from those images, and tracks a tip past a
/// lamp, an occlusion and an absence. It leaves rig.json and track.csv beside the session's files.
[[nodiscard]] CamerasDemo run_cameras_demo(const std::string& folder, std::uint64_t seed,
                                           const Progress& progress = {});

[[nodiscard]] Json demo_to_json(const CamerasDemo& demo);

}  // namespace rigscope
