#pragma once

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

/// A view, and the homography from the board to its pixels.
struct PlanarView {
  const BoardView* view;
  Matrix3 pixel_from_board;
};

/// The centred, equidistant fisheye that best explains the views.
[[nodiscard]] Lens starting_fisheye(const Board& board, const Lens& size,
                                    const std::vector<PlanarView>& views);

/// Which parameters of a lens of this model the options leave free.
[[nodiscard]] CameraMask lens_mask(LensModel model, const CalibrationOptions& options);

struct LensChoice {
  Lens lens;
  std::array<double, 3> errors_px{missing_value, missing_value,
                                  missing_value};  ///< As Calibration::model_errors_px.
};

/// Roughly fits the model that the options ask for, or else each in turn, and keeps the simplest
/// that no other clearly beats on views left out of the fit.
[[nodiscard]] LensChoice choose_lens(const Board& board, const Lens& size,
                                     const std::vector<PlanarView>& views,
                                     const CalibrationOptions& options, bool may_be_rational);

/// A view as the adjustment holds it, with every corner kept.
[[nodiscard]] ViewFit unfitted(const BoardView& view);

}  // namespace rigscope::camera
