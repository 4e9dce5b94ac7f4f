#pragma once

#include <span>

#include "rigscope/recording/recording.hpp"
#include "rigscope/recording/timing/placement.hpp"

namespace rigscope::reading {

/// Sets the rate, the jitter and, unless they are even to within the stamps' rounding, the
/// samples' times. `clock.start_ns` comes in as the stamps' origin and leaves as the first time.
void fit_clock(std::span<const double> stamps, const Placement& placement, Clock& clock);

}  // namespace rigscope::reading
