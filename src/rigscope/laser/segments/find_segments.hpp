#pragma once

#include <vector>

#include "rigscope/laser/panel.hpp"
#include "rigscope/laser/segments/segment.hpp"

namespace rigscope::laser {

/// The straight stretches of a whole scan that are about the panel's size or shorter, found by
/// splitting and merging. A stretch survives no-returns, spikes, something thin in front of it,
/// and ranges that step between black and white squares.
[[nodiscard]] std::vector<Segment> find_segments(const Scan& scan, const Panel& panel);

}  // namespace rigscope::laser
