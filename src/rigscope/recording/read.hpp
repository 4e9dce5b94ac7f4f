#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/recording/recording.hpp"

namespace rigscope {

/// What stamps that follow no even clock tell: when each sample was taken, or when it arrived.
enum class StampMeaning { automatic, exact, arrival };

/// What the user knows better than the file. The defaults suit any file that describes itself.
struct ReadOptions {
  std::optional<double> rate_hz;
  /// A bag's topics, a flight log's messages, or the sensors of any other file, with `*` and `?`.
  /// A bag that offers one topic needs none.
  std::vector<std::string> topics;
  /// A table's time column: its name, its number from 1, or "none".
  std::string time_column;
  /// The time column's unit, such as "ms".
  std::string time_unit;
  /// "CHANNELS=UNIT", such as "g*=deg/s". It names the unit, and leaves the values as they are.
  std::vector<std::string> units;
  /// "ROLE=X,Y,Z", or "orientation=W,X,Y,Z". A pattern may stand for several channels.
  std::vector<std::string> roles;

  /// Lets a bag with several topics choose the only one that has this role. A marker and a
  /// position count as the same.
  Role wanted_role = Role::unknown;
  /// If false, a file without a rate gives a warning and a rate of 0 instead of an error.
  bool needs_rate = true;

  StampMeaning stamps = StampMeaning::automatic;
  /// The column of a table that tells its sensors apart: its name, its number from 1, or "none".
  std::string split_by;
};

/// Reads a recording in any format of docs/recordings.md, recognised by its content. `path` is a
/// file, the folder of a ROS 2 bag, or "-" for standard input. Throws InputError.
[[nodiscard]] Recording read_recording(const std::string& path, const ReadOptions& options = {});

/// The same for a file's content. `source` names it in messages.
[[nodiscard]] Recording parse_recording(std::string_view content, const std::string& source,
                                        const ReadOptions& options = {});

}  // namespace rigscope
