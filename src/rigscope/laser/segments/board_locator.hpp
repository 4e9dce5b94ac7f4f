#pragma once

#include <span>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/laser/solve/refine.hpp"
#include "rigscope/laser/view.hpp"

namespace rigscope {

/// A board's pose from the corners in every camera that saw it.
struct LocatedBoard {
  Pose camera_from_board;
  Matrix6 unit_covariance = Matrix6::Zero();  ///< For a corner noise of one pixel.
  Matrix by_rig_error;                        ///< As in BoardMeasurement.
  double sum_squares = 0;
  double degrees_of_freedom = 0;
  /// For the camera that saw most of it: how the pose moves with that lens's parameters, and the
  /// corners' normal equations for them once the pose has followed.
  std::size_t camera = 0;
  Matrix by_lens;
  Linearisation of_lens;
};

/// Locates boards in the frame of one camera of a rig.
class BoardLocator {
 public:
  BoardLocator(const Rig& rig, std::size_t reference, Board board);

  /// Cameras may number the corners from different ends. Throws InputError for corners that are
  /// not those of this board seen through this rig.
  [[nodiscard]] LocatedBoard locate(std::span<const BoardImage> images) const;

  /// The rig's cameras, with the reference camera as their world.
  [[nodiscard]] const std::vector<Camera>& cameras() const { return cameras_; }

 private:
  Board board_;
  std::vector<Camera> cameras_;
  /// The same cameras, each time moved a little along one independent error of the rig.
  std::vector<std::vector<Camera>> disturbed_;
};

/// The corner noise on each axis, in pixels, over all views.
[[nodiscard]] double corner_noise(std::span<const LocatedBoard> boards);

/// Gives each board the common corner noise, or its own where that is clearly larger.
[[nodiscard]] std::vector<BoardMeasurement> weigh_boards(std::span<const LocatedBoard> boards);

/// A camera whose corners another lens would fit much better.
struct LensMisfit {
  std::size_t camera = 0;
  double rms_px = 0;
  double best_rms_px = 0;
};

/// Finds such cameras, and adds what that lens would do to the boards to their `by_rig_error`. A
/// rig without a covariance gets a sound calibration's errors once its corners show any misfit.
[[nodiscard]] std::vector<LensMisfit> allow_for_lens_misfit(std::span<const Camera> cameras,
                                                            std::span<const LocatedBoard> located,
                                                            std::span<BoardMeasurement> boards);

}  // namespace rigscope
