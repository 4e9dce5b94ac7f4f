#include "rigscope/fusion/files/tables.hpp"

#include "rigscope/inertial/files/sensor_tables.hpp"

namespace rigscope {

using namespace inertial;

void append_trajectory_row(std::string& text, const TrackPoint& point) {
  append(text, point.time, time_decimals);
  if (point.has_pose()) {
    append(text, point.position);
    append(text, point.orientation);
    append(text, point.velocity);
    append(text, point.position_sd);
    text += point.valid ? ",1," : ",0,";
    append(text, point.angle_sd, value_decimals);
    append(text, point.gyro_bias);
    append(text, point.accel_bias);
  } else {
    text += ",,,,,,,,,,,,,,0,,,,,,,";
  }
  text +=
      {',', static_cast<char>('0' + static_cast<int>(point.valid ? Reason::none : point.reason)),
       '\n'};
}

void write_trajectory_csv(const std::vector<TrackPoint>& points, std::ostream& out) {
  write_rows(out, trajectory_header, points, append_trajectory_row);
}

void write_trajectory_tum(const std::vector<TrackPoint>& points, std::ostream& out) {
  const auto append_row = [](std::string& text, const TrackPoint& point) {
    if (!point.has_pose()) return;
    const Quaternion& q = point.orientation;
    append(text, point.time, time_decimals);
    append(text, point.position, ' ');
    append(text, {q.x(), q.y(), q.z(), q.w()}, ' ');
    text += '\n';
  };
  write_rows(out, "# timestamp tx ty tz qx qy qz qw\n", points, append_row);
}

void write_optical_csv(const OpticalTrack& track, std::ostream& out) {
  const bool posed = !track.fixes.empty() && track.fixes.front().orientation;
  const bool stated = !track.fixes.empty() && track.fixes.front().deviation;
  const std::string header = "t" + vector_header("", track.unit, "m") +
                             (posed ? ",qw,qx,qy,qz" : "") +
                             (stated ? vector_header("s", track.unit, "m") : "") + '\n';
  write_rows(out, header, track.fixes, [&](std::string& text, const Fix& fix) {
    append(text, fix.time, time_decimals);
    append(text, fix.position);
    if (posed)
      append(text, fix.orientation.value_or(Quaternion(Eigen::Vector4d::Constant(missing_value))));
    if (stated) append(text, fix.deviation.value_or(Vector3::Constant(missing_value)));
    text += '\n';
  });
}

}  // namespace rigscope
