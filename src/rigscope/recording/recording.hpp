#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

/// What a channel measures, where the file tells.
enum class Role { unknown, marker, gyro, accelerometer, position, orientation };

/// How a rate, a unit, a role or a time column is known. The reader warns of every guess.
enum class Provenance {
  none,  ///< There is no value, or it was not read from a file.
  file,  ///< The file states it, or its format fixes it.
  flag,
  guess
};

/// What the reader found in the time stamps or the frame counter.
struct Timing {
  std::size_t lost_rows = 0;       ///< Samples that the file has no row for.
  std::size_t gaps = 0;            ///< Runs of lost rows.
  std::size_t repeated_rows = 0;   ///< Left out, because another row has their place.
  std::size_t backward_steps = 0;  ///< Times that a stamp was earlier than the one before.
  double jitter_s = 0;             ///< Standard deviation of the stamps about an even clock.
  bool bursty = false;             ///< The stamps tell when rows arrived, not when they were taken.
  bool uneven = false;  ///< The stamps are true but follow no even clock; the rate is their mean.
};

/// When samples were taken. The channels of one table or topic share one.
struct Clock {
  double rate_hz = 0;
  /// The first sample's time on the recording's own clock, whole, so that 19-digit stamps survive.
  std::int64_t start_ns = 0;
  /// Each sample's time in seconds after the first, increasing. Empty for exactly index / rate_hz.
  std::vector<double> times;
  Timing timing;
  Provenance rate_source = Provenance::none;
  std::string time_column;  ///< Where the stamps come from; empty if there are none.
  Provenance time_column_source = Provenance::none;
  std::string time_unit;
  Provenance time_unit_source = Provenance::none;
  std::string other_time_unit;  ///< For a guess: another unit that is credible too, or empty.

  [[nodiscard]] double time(std::size_t index) const {
    return times.empty() ? static_cast<double>(index) / rate_hz : times[index];
  }
};

/// Samples at the clock's rate. A lost row or a gap keeps its place and holds NaN.
struct Channel {
  std::string name;  ///< Unique in its recording.
  std::string unit;  ///< Empty when unknown, as in a plain table: geometry then assumes SI.
  Role role = Role::unknown;
  std::string group;   ///< The marker, body or sensor that this is a component of; or empty.
  char component = 0;  ///< 'x', 'y', 'z' or, for a quaternion, 'w'; 0 for a scalar.
  std::shared_ptr<const Clock> clock;
  std::vector<double> values;
  Provenance unit_source = Provenance::none;
  Provenance role_source = Provenance::none;
};

struct Recording {
  std::string source;  ///< The file's name, for messages.
  std::string format;
  std::vector<Channel> channels;
  std::vector<std::string> warnings;
};

/// The components of one vector or quaternion. They point into a Recording, and share a clock.
struct VectorChannels {
  std::string group;  ///< The position and orientation of one body have the same group.
  std::array<const Channel*, 3> xyz{};
  const Channel* w = nullptr;  ///< Only an orientation has one.
};

/// Every complete vector of that role, in the file's order. Role::unknown gives the vectors whose
/// meaning the file does not tell, such as those of a headerless `t x y z` table.
[[nodiscard]] std::vector<VectorChannels> find_vectors(const Recording& recording, Role role);

/// The indices of the channels that a name stands for: the channel of that name, or else those
/// whose name or group it matches, with `*` and `?` and in any letter case. A unit in brackets
/// after the name is ignored. Throws InputError, listing the channels, if there is none.
[[nodiscard]] std::vector<std::size_t> match_channels(const Recording& recording,
                                                      std::string_view pattern);

/// Drops the channels that none of the comma-separated patterns matches, as in match_channels().
void keep_channels(Recording& recording, std::string_view patterns);

/// "marker", "gyro", "accelerometer", "position", "orientation" or "unknown".
[[nodiscard]] std::string_view role_name(Role role);

/// LABEL.x, LABEL.y and LABEL.z without samples, for a reader or a simulator to fill.
[[nodiscard]] std::array<Channel, 3> vector_channels(const std::string& label,
                                                     const std::string& unit, Role role);

}  // namespace rigscope
