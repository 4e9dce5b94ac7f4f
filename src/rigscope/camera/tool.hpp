#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "rigscope/camera/track/triangulation.hpp"

namespace rigscope {

inline constexpr std::size_t max_tool_markers = 12;

/// A rigid body that carries markers. Positions are in its own frame, in metres.
struct Tool {
  std::vector<std::string> names;
  std::vector<Vector3> markers;
  Vector3 tip = Vector3::Zero();  ///< The point whose position is reported.
  Matrix3 tip_covariance = Matrix3::Zero();
};

/// Throws InputError unless the tool has 3 to `max_tool_markers` distinct markers, not in a line.
void check_tool(const Tool& tool);

/// Whether three of the markers could be taken for another three, or for themselves turned round.
[[nodiscard]] bool is_ambiguous(const Tool& tool, double tolerance_m);

/// Which of `points` is each of the tool's markers, from their distances; empty when fewer than
/// three fit. Of equally good matches, it takes the one nearest to the `previous` orientation.
[[nodiscard]] std::vector<std::optional<std::size_t>> identify_markers(
    const Tool& tool, std::span<const Vector3> points, double tolerance_m,
    const std::optional<Matrix3>& previous = std::nullopt);

struct ToolFix {
  /// The tool's orientation with its tip as the origin. The covariance includes the rig's and
  /// the tip's own uncertainty.
  PoseEstimate world_from_tip;
  std::size_t markers = 0;
  double rms_m = 0;  ///< Of the markers from the tool's geometry.
};

/// The most likely pose for one entry per marker of the tool; nothing with fewer than three seen,
/// or with those in a line.
[[nodiscard]] std::optional<ToolFix> fit_tool(
    const Rig& rig, const Tool& tool, std::span<const std::optional<TriangulatedPoint>> seen);

}  // namespace rigscope
