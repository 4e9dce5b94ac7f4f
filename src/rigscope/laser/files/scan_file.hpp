#pragma once

#include <map>
#include <optional>
#include <string>

#include "rigscope/laser/scan.hpp"

namespace rigscope {

/// What a scan does not say of itself.
struct ScanSettings {
  /// A list of ranges needs the first beam's angle, and the last one's or the step.
  std::optional<double> angle_min;
  std::optional<double> angle_max;
  std::optional<double> angle_increment;
  std::optional<double> metres_per_unit;  ///< For files. A unit in a table's header comes first.
  std::optional<BeamRange> beams;         ///< Look for the board only there.
};

/// By laser. The entry with an empty name fills in for every laser.
using ScanSettingsByLaser = std::map<std::string, ScanSettings>;
[[nodiscard]] ScanSettings settings_for(const ScanSettingsByLaser& all, const std::string& laser);

/// Reads a list of ranges (one column or one row), a table of `angle` and `range`, a table of x, y
/// and perhaps z, the output of `rostopic echo -p`, or a cloud in PCD, PLY or KITTI's format.
/// Throws InputError, naming the file.
[[nodiscard]] Scan read_scan_file(const std::string& path, const ScanSettings& settings);

}  // namespace rigscope
