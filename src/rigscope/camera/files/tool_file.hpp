#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/pivot.hpp"
#include "rigscope/camera/tool.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope {

/// The tool file's object (docs/formats/tool.md).
[[nodiscard]] Json tool_to_json(const Tool& tool, const std::vector<std::string>& warnings = {});

/// Reads a tool file, or a table with a row of x, y, z for each marker. Throws InputError.
[[nodiscard]] Tool read_tool(const std::string& path);

/// The poses of the first rigid body in a recording of any format, without its empty frames.
[[nodiscard]] std::vector<Pose> read_poses(const std::string& path,
                                           std::vector<std::string>& warnings);

/// The tool file for a pivot calibration of poses that were tracked with `tool`, whose tip is
/// their origin. For other poses, pass a tool without markers.
[[nodiscard]] Json pivot_to_json(const PivotCalibration& pivot, Tool tool);

}  // namespace rigscope
