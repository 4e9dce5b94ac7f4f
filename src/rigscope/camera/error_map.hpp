#pragma once

#include <optional>
#include <vector>

#include "rigscope/camera/rig.hpp"

namespace rigscope {

struct Workspace {
  Vector3 low{-0.2, -0.2, 0};
  Vector3 high{0.2, 0.2, 0.2};
};

struct ErrorMapOptions {
  Workspace workspace;
  double noise_px = 0.1;  ///< Of a marker's centre, on one axis.
  int cells = 31;         ///< Along x and y.
  int layers = 3;         ///< Along z.
};

struct PredictedError {
  Vector3 position;
  int cameras = 0;  ///< That see it.
  double error_m;   ///< The RMS 3D error of triangulating it; NaN if that cannot be done.
  /// The same with the one camera hidden whose loss matters most.
  double occluded_error_m;
};

struct ErrorMap {
  ErrorMapOptions options;
  std::vector<PredictedError> points;  ///< x runs fastest, then y, then z.
  double tracked_share = 0;            ///< Where a marker can be triangulated.
  double redundant_share = 0;          ///< Where it still can with any one camera hidden.
  double median_error_m = 0;           ///< Where tracked, as is the next.
  double worst_error_m = 0;
  double median_occluded_error_m = 0;
};

/// What a rig can do at one point, with its calibration's uncertainty if it has one.
[[nodiscard]] PredictedError predict_error(const Rig& rig, const Vector3& position,
                                           double noise_px);

/// The same over a grid of cell centres. Throws InputError for an empty workspace.
[[nodiscard]] ErrorMap map_error(const Rig& rig, const ErrorMapOptions& options = {});

}  // namespace rigscope
