#pragma once

#include <vector>

#include "rigscope/laser/panel.hpp"
#include "rigscope/laser/segments/segment.hpp"

namespace rigscope::laser {

inline constexpr double least_range_sd = 1e-4;  ///< m. Keeps the weights of exact scans finite.
inline constexpr double noise_sds = 4;          ///< Normal noise passes this in one beam of 16,000.
inline constexpr double depth_gap = 0.1;  ///< m. A surface this far from the board is another.

/// The straight stretches of a whole scan that are about the panel's size or shorter, found by
/// splitting and merging. A stretch survives no-returns, spikes, something thin in front of it,
/// and ranges that step between black and white squares.
[[nodiscard]] std::vector<Segment> find_segments(const Scan& scan, const Panel& panel);

/// Three places at which a scan's beams should meet a centred rectangle of the board; none if they
/// pass it by.
[[nodiscard]] std::vector<Vector3> expected_returns(const Scan& scan, const Vector2& half,
                                                    const Pose& laser_from_board);

}  // namespace rigscope::laser
