#pragma once

#include "rigscope/laser/solve/laser_state.hpp"

namespace rigscope::laser {

/// Decides whether the pose in `laser.result` may be reported, and sets the status there. If it may
/// not, the finding says what is unknown and what to record.
void judge_laser(LaserState& laser);

}  // namespace rigscope::laser
