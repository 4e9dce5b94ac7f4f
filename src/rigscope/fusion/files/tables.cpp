#include "rigscope/fusion/files/tables.hpp"

#include <array>
#include <charconv>
#include <ostream>

#include "rigscope/core/quoting.hpp"

namespace rigscope {
namespace {

/// Decimals. A tenth of a microsecond is what a double holds of a date; lengths get nanometres.
constexpr int time_decimals = 7;
constexpr int value_decimals = 9;

void append(std::string& text, double value, int decimals) {
  std::array<char, 336> digits;  // The largest double has 309 before the point.
  text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value,
                                           std::chars_format::fixed, decimals)
                                 .ptr);
}

void append(std::string& text, std::initializer_list<double> values, char separator = ',') {
  for (const double value : values) {
    text += separator;
    append(text, value, value_decimals);
  }
}

void append(std::string& text, const Vector3& v, char separator = ',') {
  append(text, {v.x(), v.y(), v.z()}, separator);
}

void append(std::string& text, const Quaternion& q) { append(text, {q.w(), q.x(), q.y(), q.z()}); }

template <class AppendRow>
void write_rows(std::ostream& out, std::string_view header, std::size_t count,
                const AppendRow& append_row) {
  std::string text(header);
  for (std::size_t i = 0; i < count; ++i) {
    append_row(text, i);
    if (text.size() < 1 << 16) continue;
    out << text;
    text.clear();
  }
  out << text;
}

/// ",gx [deg/s],gy [deg/s],gz [deg/s]", or plain names for SI and for no unit.
std::string vector_header(const std::string& prefix, const std::string& unit, std::string_view si) {
  std::string header;
  for (const char axis : {'x', 'y', 'z'}) {
    header +=
        ',' + quote_csv(prefix + axis + (unit.empty() || unit == si ? "" : " [" + unit + "]"));
  }
  return header;
}

}  // namespace

void append_trajectory_row(std::string& text, const TrackPoint& point) {
  append(text, point.time, time_decimals);
  if (!point.has_pose()) {
    text += ",,,,,,,,,,,,,,0,,,,,,,\n";
    return;
  }
  append(text, point.position);
  append(text, point.orientation);
  append(text, point.velocity);
  append(text, point.position_sd);
  text += point.valid ? ",1," : ",0,";
  append(text, point.angle_sd, value_decimals);
  append(text, point.gyro_bias);
  append(text, point.accel_bias);
  text += '\n';
}

void write_trajectory_csv(const std::vector<TrackPoint>& points, std::ostream& out) {
  write_rows(out, trajectory_header, points.size(), [&points](std::string& text, std::size_t i) {
    append_trajectory_row(text, points[i]);
  });
}

void write_trajectory_tum(const std::vector<TrackPoint>& points, std::ostream& out) {
  const auto append_row = [&points](std::string& text, std::size_t i) {
    if (!points[i].has_pose()) return;
    const Quaternion& q = points[i].orientation;
    append(text, points[i].time, time_decimals);
    append(text, points[i].position, ' ');
    append(text, {q.x(), q.y(), q.z(), q.w()}, ' ');
    text += '\n';
  };
  write_rows(out, "# timestamp tx ty tz qx qy qz qw\n", points.size(), append_row);
}

void write_imu_csv(const ImuSession& session, std::ostream& out) {
  const ImuLog& log = session.log;
  std::string header = "t" + vector_header("g", log.gyro_unit, "rad/s") +
                       vector_header("a", log.accel_unit, "m/s^2");
  if (!log.temperatures.empty()) header += ",temperature";
  if (!session.inputs.empty()) header += ",ref_gx,ref_gy,ref_gz,ref_ax,ref_ay,ref_az";
  write_rows(out, header + '\n', log.samples.size(), [&](std::string& text, std::size_t i) {
    append(text, log.samples[i].time, time_decimals);
    append(text, log.samples[i].gyro);
    append(text, log.samples[i].accel);
    if (!log.temperatures.empty()) append(text += ',', log.temperatures[i], 3);
    if (!session.inputs.empty()) {
      append(text, session.inputs[i].gyro);
      append(text, session.inputs[i].accel);
    }
    text += '\n';
  });
}

void write_optical_csv(const OpticalTrack& track, std::ostream& out) {
  const bool posed = !track.fixes.empty() && track.fixes.front().orientation;
  const bool stated = !track.fixes.empty() && track.fixes.front().deviation;
  const std::string header = "t" + vector_header("", track.unit, "m") +
                             (posed ? ",qw,qx,qy,qz" : "") +
                             (stated ? vector_header("s", track.unit, "m") : "") + '\n';
  write_rows(out, header, track.fixes.size(), [&](std::string& text, std::size_t i) {
    const Fix& fix = track.fixes[i];
    append(text, fix.time, time_decimals);
    append(text, fix.position);
    if (posed && fix.orientation) append(text, *fix.orientation);
    if (posed && !fix.orientation) text += ",,,,";
    if (stated && fix.deviation) append(text, *fix.deviation);
    if (stated && !fix.deviation) text += ",,,";
    text += '\n';
  });
}

}  // namespace rigscope
