#pragma once

#include "rigscope/camera/start/single_camera.hpp"

namespace rigscope::camera {

/// Throws UndeterminedError for a calibration that must not be used, and adds warnings to one that
/// could be better. `singles` show how well each camera fits when it need not agree with others.
void check_calibration(const BoardViews& views, const std::vector<SingleCamera>& singles,
                       StopReason stop, Calibration& calibration);

/// Says how a camera's frames were paired with the first's.
[[nodiscard]] std::string offset_warning(const Calibration& calibration, std::size_t camera);

}  // namespace rigscope::camera
