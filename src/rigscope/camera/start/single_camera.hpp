#pragma once

#include <map>

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

/// A camera calibrated from its own views, as a start for the whole rig.
struct SingleCamera {
  Camera camera;
  CameraMask mask;  ///< Which lens parameters the rig's adjustment may change.
  std::map<std::size_t, Pose> camera_from_board;  ///< By frame.
  double typical_rms_px = 0;                      ///< The median over its views.
};

/// Throws UndeterminedError when the views are too few, all parallel, or do not fit the board.
[[nodiscard]] SingleCamera calibrate_single_camera(const BoardViews& views, std::size_t camera,
                                                   const CalibrationOptions& options);

/// A view as the adjustment holds it, with every corner kept.
[[nodiscard]] ViewFit unfitted(const BoardView& view);

}  // namespace rigscope::camera
