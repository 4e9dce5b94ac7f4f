#pragma once

#include <iosfwd>
#include <optional>

#include "rigscope/fusion/live_filter.hpp"
#include "rigscope/inertial/calibration.hpp"

namespace rigscope {

/// Reads lines until the input ends, and answers each IMU sample with a row of the trajectory,
/// flushed. Cells are separated by commas or blanks; `#` starts a comment.
///
///     imu,t,gx,gy,gz,ax,ay,az[,temperature]
///     fix,t,x,y,z[,qw,qx,qy,qz][,sx,sy,sz]
///
/// Throws InputError, naming the line, for any other line.
LiveFilter::Counts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                                const std::optional<ImuCalibration>& calibration = {});

}  // namespace rigscope
