#pragma once
// Cameras that do not expose together see a moving board in different places. Each view then has a
// board pose of its own, and the views of a frame are tied by a prior. With dᵥ the step from the
// frame's pose to view v's, less its camera's lag times the board's velocity,
//
//     cost += w Σ |(dᵥ − mean d) / deviations|².
//
// The lags, the deviations and each frame's weight w come from the data. The weights make the
// spread a Student's t, so that frames in which the board stood still count for most.

#include <span>

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

/// The prior's six weighted residuals for each of one frame's views.
[[nodiscard]] Vector timing_residuals(const Bundle& bundle, std::span<const std::size_t> views);
/// Their derivatives by the steps of those views' poses.
[[nodiscard]] Matrix timing_jacobian(const Bundle& bundle, std::span<const std::size_t> views);

/// Whether the views of a frame disagree on the board's pose by more than their corners explain.
[[nodiscard]] bool looks_untriggered(const Bundle& bundle);

/// Gives each view of a roughly adjusted bundle its own pose, and learns the prior. `ticks` are the
/// frames' times.
void fit_timing(Bundle& bundle, const std::vector<long>& ticks);

/// Makes each frame's pose that of its first view.
void settle_frames(Bundle& bundle);

/// The median distance between the boards of two views of a frame.
[[nodiscard]] double typical_motion_m(const Bundle& bundle);

}  // namespace rigscope::camera
