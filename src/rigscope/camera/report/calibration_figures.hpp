#pragma once

#include "rigscope/camera/calibration.hpp"
#include "rigscope/report/figure.hpp"

namespace rigscope::camera {

/// A view's picture, if it has one, under its kept and rejected corners.
[[nodiscard]] Figure view_figure(const Calibration& calibration, const ViewFit& view,
                                 const std::string& role);

/// The 95% margin of the pixel that a ray falls on, over the image. A shift of the centre is nearly
/// undone by a turn of the camera, so the turn that best undoes each error at the corners is taken
/// out.
[[nodiscard]] Figure uncertainty_figure(const Calibration& calibration, std::size_t camera);

}  // namespace rigscope::camera
