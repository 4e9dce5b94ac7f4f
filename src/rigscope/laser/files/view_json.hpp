#pragma once

#include <string>
#include <string_view>

#include "rigscope/files/json.hpp"
#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/files/scan_file.hpp"

namespace rigscope {

// One line of a views file (docs/formats/laser-views.md).

inline constexpr const char* views_format = "rigscope.views";
inline constexpr int views_version = 1;

/// Parses a line, taking the Infinity and NaN that Python and ROS tools write as null.
[[nodiscard]] Json parse_view_line(std::string_view line, const std::string& source);

/// Whether the line is a note on the file, such as its version, and not a view. Throws InputError
/// for another format or a newer version.
[[nodiscard]] bool is_views_note(const Json& line, const std::string& source);

/// Reads and searches the images that the line names without corners; relative paths start at
/// `folder`. An image without the board has no corners. Throws InputError, naming `source`.
[[nodiscard]] View view_from_json(const Json& line, const std::string& source,
                                  const std::string& folder, const LaserCalibrator& calibrator,
                                  const ScanSettingsByLaser& settings = {});

/// Scans with evenly spaced beams are written as ranges, and the others as points.
[[nodiscard]] Json view_to_json(const View& view, const LaserCalibrator& calibrator);

}  // namespace rigscope
