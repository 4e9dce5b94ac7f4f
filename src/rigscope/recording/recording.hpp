#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace rigscope {

/// What a channel measures, where the file tells.
enum class Role { unknown, marker, gyro, accelerometer, position, orientation };

/// When samples were taken. The channels of one table or topic share one.
struct Clock {
  double rate_hz = 0;
  /// The first sample's time on the recording's own clock, whole, so that 19-digit stamps survive.
  std::int64_t start_ns = 0;
  /// Each sample's time in seconds after the first, increasing. Empty for exactly index / rate_hz.
  std::vector<double> times;

  [[nodiscard]] double time(std::size_t index) const {
    return times.empty() ? static_cast<double>(index) / rate_hz : times[index];
  }
};

/// Samples at the clock's rate. A lost row or a gap keeps its place and holds NaN.
struct Channel {
  std::string name;  ///< Unique in its recording.
  std::string unit;  ///< Empty when unknown.
  Role role = Role::unknown;
  std::string group;   ///< The marker, body or sensor that this is a component of; or empty.
  char component = 0;  ///< 'x', 'y', 'z' or, for a quaternion, 'w'; 0 for a scalar.
  std::shared_ptr<const Clock> clock;
  std::vector<double> values;
};

struct Recording {
  std::string source;  ///< The file's name, for messages.
  std::string format;
  std::vector<Channel> channels;
  std::vector<std::string> warnings;
};

}  // namespace rigscope
