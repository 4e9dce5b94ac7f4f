#pragma once

#include <span>

#include "rigscope/laser/calibrator.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

/// The poses, their errors and the advice.
[[nodiscard]] Document laser_summary(const LaserCalibrator& calibrator,
                                     const LaserCalibration& result);

/// The summary, with the advice in pictures, the uncertainty after each view and the scans drawn
/// into the images.
[[nodiscard]] Document laser_report(const LaserCalibrator& calibrator,
                                    const LaserCalibration& result);

/// The next pose as an SVG picture with its sentence. Needs `result.next`.
[[nodiscard]] std::string advice_picture(const LaserCalibrator& calibrator,
                                         const LaserCalibration& result);

/// Each laser's true error beside its 95% bound, for true poses in the order of the lasers.
[[nodiscard]] Table truth_table(const LaserCalibration& result,
                                std::span<const Pose> camera_from_laser);

}  // namespace rigscope
