#pragma once

#include <map>

#include "rigscope/camera/start/lens_start.hpp"

namespace rigscope::camera {

/// Views with fewer are not used: a homography's four, and two to test it.
inline constexpr std::size_t least_view_corners = 6;

/// A camera calibrated from its own views, as a start for the whole rig.
struct SingleCamera {
  Camera camera;
  CameraMask mask;  ///< Which lens parameters the rig's adjustment may change.
  std::map<std::size_t, Pose> camera_from_board;  ///< By frame.
  double typical_rms_px = 0;                      ///< The median over its views.
  std::array<double, 3> model_errors_px = LensChoice().errors_px;
};

/// Throws UndeterminedError when the views are too few, all parallel, or do not fit the board.
[[nodiscard]] SingleCamera calibrate_single_camera(const BoardViews& views, std::size_t camera,
                                                   const CalibrationOptions& options,
                                                   bool may_be_rational = true);

}  // namespace rigscope::camera
