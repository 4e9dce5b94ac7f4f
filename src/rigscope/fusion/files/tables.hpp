#pragma once

#include <iosfwd>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/fusion/fixes.hpp"
#include "rigscope/fusion/trajectory.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

namespace rigscope {

inline constexpr std::string_view trajectory_header =
    "t,x,y,z,qw,qx,qy,qz,vx,vy,vz,sx,sy,sz,valid,sangle,bias_gx,bias_gy,bias_gz,bias_ax,bias_ay,"
    "bias_az,reason\n";

/// Appends one line. Without a pose, all cells but `t`, `valid` and `reason` are empty.
void append_trajectory_row(std::string& text, const TrackPoint& point);

void write_trajectory_csv(const std::vector<TrackPoint>& points, std::ostream& out);
/// `timestamp tx ty tz qx qy qz qw`, for the points that have a pose.
void write_trajectory_tum(const std::vector<TrackPoint>& points, std::ostream& out);

/// t,x,y,z, then qw,qx,qy,qz and sx,sy,sz if the first fix has them.
void write_optical_csv(const OpticalTrack& track, std::ostream& out);

}  // namespace rigscope
