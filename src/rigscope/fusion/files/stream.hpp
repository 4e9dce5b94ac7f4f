#pragma once

#include <iosfwd>
#include <optional>

#include "rigscope/fusion/live_filter.hpp"
#include "rigscope/inertial/calibration.hpp"

namespace rigscope {

struct StreamCounts : LiveFilter::Counts {
  std::size_t skipped_samples = 0;  ///< Incomplete, or not later than the last. They get no row.
};

/// Reads lines until the input ends, and answers each IMU sample with a row of the trajectory,
/// flushed. Cells are separated by commas or blanks; `#` starts a comment.
///
///     imu,t,gx,gy,gz,ax,ay,az[,temperature]
///     fix,t,x,y,z[,qw,qx,qy,qz][,sx,sy,sz]
///
/// Throws InputError, naming the line, for any other line.
StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration = {});

}  // namespace rigscope
