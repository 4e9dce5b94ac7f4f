#pragma once

#include <optional>
#include <span>

#include "rigscope/laser/solve/laser_noise.hpp"

namespace rigscope {

inline constexpr std::size_t zhang_pless_views = 5;

/// Zhang and Pless's method (IROS 2004), the baseline: a linear solution for the nine entries of
/// [r₁ r₂ t], the nearest rotation, then Levenberg-Marquardt on every point's distance from its
/// board, unweighted and with the boards taken as exact. Gives nothing for too few views, and
/// throws UndeterminedError if the fit does not converge.
/// The method has no covariance of its own: this one is what `noise` does to such an estimate.
[[nodiscard]] std::optional<PoseEstimate> solve_zhang_pless(std::span<const Crossing> crossings,
                                                            const LaserNoise& noise);

}  // namespace rigscope
