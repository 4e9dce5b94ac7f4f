#pragma once

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

struct BundleUncertainty {
  Matrix cameras;  ///< Covariance, laid out as Rig::covariance.
  Vector3 bow_deviations = Vector3::Zero();
  double deviation_scale = 1;  ///< Already applied.
  /// Per view: Σ d² of its kept corners, in px², when a tenth of the frames, its own among them, is
  /// left out of the rig's fit. NaN for frames that the rig cannot do without.
  std::vector<double> held_out_squares;
};

/// The uncertainty of an adjusted bundle. With `world_frame`, the cameras' covariance is that of
/// camera_from_world * world_from_board[world_frame] * board_from_new_world.
[[nodiscard]] BundleUncertainty bundle_uncertainty(const Bundle& bundle,
                                                   std::optional<std::size_t> world_frame,
                                                   const Pose& board_from_new_world);

}  // namespace rigscope::camera
