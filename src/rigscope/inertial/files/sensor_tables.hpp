#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <ostream>
#include <utility>

#include "rigscope/core/pose.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/read.hpp"

// Reading and writing timed vectors, for IMU logs and for optical tracks.

namespace rigscope::inertial {

using Triple = std::array<const Channel*, 3>;

inline double time_of(const Channel& channel, std::size_t index) {
  return static_cast<double>(channel.clock->start_ns) / 1e9 + channel.clock->time(index);
}

inline Vector3 value_of(const Triple& xyz, std::size_t index) {
  return {xyz[0]->values[index], xyz[1]->values[index], xyz[2]->values[index]};
}

inline std::string channel_list(const Recording& recording) {
  return list_some(values_of(recording.channels, &Channel::name), 12);
}

/// The channels PREFIXx, PREFIXy and PREFIXz on the clock of `like`.
inline std::optional<Triple> named_triple(const Recording& recording, const std::string& prefix,
                                          const Channel& like) {
  Triple xyz{};
  for (const Channel& channel : recording.channels) {
    for (int axis = 0; axis < 3; ++axis) {
      if (channel.clock == like.clock &&
          lower_case(channel.name) == lower_case(prefix) + "xyz"[axis]) {
        xyz[axis] = &channel;
      }
    }
  }
  if (std::ranges::count(xyz, nullptr) > 0) return std::nullopt;
  return xyz;
}

inline Recording read_noting(const std::string& path, const ReadOptions& options,
                             std::vector<std::string>& warnings) {
  Recording recording = read_recording(path, options);
  for (const std::string& warning : recording.warnings) {
    warnings.push_back(warning.starts_with(recording.source) ? warning
                                                             : recording.source + ": " + warning);
  }
  return recording;
}

/// Decimals. A tenth of a microsecond is what a double holds of a date; lengths get nanometres.
inline constexpr int time_decimals = 7;
inline constexpr int value_decimals = 9;

/// A missing value leaves its cell empty.
inline void append(std::string& text, double value, int decimals) {
  if (std::isnan(value)) return;
  std::array<char, 336> digits;  // The largest double has 309 before the point.
  text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value,
                                           std::chars_format::fixed, decimals)
                                 .ptr);
}

inline void append(std::string& text, std::initializer_list<double> values, char separator = ',') {
  for (const double value : values) {
    text += separator;
    append(text, value, value_decimals);
  }
}

inline void append(std::string& text, const Vector3& v, char separator = ',') {
  append(text, {v.x(), v.y(), v.z()}, separator);
}

inline void append(std::string& text, const Quaternion& q) {
  append(text, {q.w(), q.x(), q.y(), q.z()});
}

/// append_row(text, item) appends a line, or nothing.
template <class Items, class AppendRow>
void write_rows(std::ostream& out, std::string_view header, const Items& items,
                const AppendRow& append_row) {
  std::string text(header);
  for (const auto& item : items) {
    append_row(text, item);
    if (text.size() >= 1 << 16) out << std::exchange(text, {});
  }
  out << text;
}

/// ",gx [deg/s],gy [deg/s],gz [deg/s]", or plain names for SI and for no unit.
inline std::string vector_header(const std::string& prefix, const std::string& unit,
                                 std::string_view si) {
  std::string header;
  for (const char axis : {'x', 'y', 'z'}) {
    header +=
        ',' + quote_csv(prefix + axis + (unit.empty() || unit == si ? "" : " [" + unit + "]"));
  }
  return header;
}

}  // namespace rigscope::inertial
