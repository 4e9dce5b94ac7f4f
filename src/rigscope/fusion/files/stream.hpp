#pragma once

#include <functional>
#include <iosfwd>
#include <optional>
#include <string>

#include "rigscope/fusion/live_filter.hpp"
#include "rigscope/inertial/calibration.hpp"

namespace rigscope {

struct StreamCounts : LiveFilter::Counts {
  std::size_t skipped_samples =
      0;  ///< Unreadable, or with a stamp out of line: their rows are not valid.
};

/// Reads lines until the input ends, and answers each IMU sample with a row of the trajectory,
/// flushed. Cells are separated by commas or blanks; `#` starts a comment.
///
///     imu,t,gx,gy,gz,ax,ay,az[,temperature]
///     fix,t,x,y,z[,qw,qx,qy,qz][,sx,sy,sz]
///
/// Any other line is passed over, and one that starts with `imu` still gets its row. `warn` hears
/// of it at once, and of the filter's notices. Throws InputError at the end if no line could be
/// read.
StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration,
                          const std::function<void(const std::string&)>& warn);
/// The same without warnings.
StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration = {});

}  // namespace rigscope
