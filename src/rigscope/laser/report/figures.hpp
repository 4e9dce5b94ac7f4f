#pragma once

#include "rigscope/laser/calibrator.hpp"
#include "rigscope/report/figure.hpp"

namespace rigscope::laser {

/// The advised board as the camera will see it, over the last view. Needs `result.next`.
[[nodiscard]] Figure advice_in_image(const LaserCalibrator& calibrator,
                                     const LaserCalibration& result);

/// The sensors, the boards so far and the advised one, from above or from the side.
[[nodiscard]] Figure rig_plan(const LaserCalibrator& calibrator, const LaserCalibration& result,
                              bool from_above);

/// Each laser's 95% error bound after each view, beside the accuracy asked for.
[[nodiscard]] Figure accuracy_history(const LaserCalibration& result, const PoseAccuracy& wanted,
                                      bool of_rotation);

/// Each view's distance from the board, fitted and left out.
[[nodiscard]] Figure view_errors(const LaserCalibration& result);

/// The determined lasers' scans drawn into one image of a view.
[[nodiscard]] Figure scans_in_image(const LaserCalibrator& calibrator,
                                    const LaserCalibration& result, std::size_t view,
                                    const BoardImage& image);

/// A whole scan from above, with the beams taken for the board.
[[nodiscard]] Figure scan_plan(const LaserResult& laser, std::size_t view, const std::string& name,
                               const Scan& scan, double board_distance);

}  // namespace rigscope::laser
