#pragma once

#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/pivot.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document calibration_summary(const Calibration& calibration);
/// The summary, the rig's layout, each view's error, and each camera's coverage and residuals.
[[nodiscard]] Document calibration_report(const Calibration& calibration);

/// `origin` is the tracked point in the tool's frame: the tip is shown from the frame's origin.
[[nodiscard]] Document pivot_summary(const PivotCalibration& pivot, const Vector3& origin);
[[nodiscard]] Document pivot_report(const PivotCalibration& pivot, const Vector3& origin);

}  // namespace rigscope
