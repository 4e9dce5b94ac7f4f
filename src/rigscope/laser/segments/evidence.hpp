#pragma once

#include <span>
#include <vector>

#include "rigscope/laser/panel.hpp"
#include "rigscope/laser/segments/segment.hpp"

namespace rigscope {

/// A segment that may be the board.
struct Candidate {
  const Segment* segment = nullptr;
  double log_odds = 0;  ///< That it is the board, before any pose of the laser is known.
  double plane_sd = 0;  ///< Of its nodes from the board's plane, with slack for unmodelled error.
  double edge_sd = 0;   ///< Of its ends from the panel's edges.
};

/// One view as one laser has it. It points into data that must outlive it.
struct LaserView {
  std::size_t view = 0;  ///< Its place among all views.
  PoseEstimate camera_from_board;
  const Scan* scan = nullptr;
  std::span<const Segment> segments;
  std::vector<Candidate> candidates;  ///< The likeliest first.
  std::vector<double> draw_weights;   ///< How often the search should start from each.
};

/// All that is known about one laser before its pose is searched for.
struct LaserEvidence {
  Panel panel;
  std::vector<LaserView> views;
  Vector3 pivot = Vector3::Zero();     ///< The middle of the boards, in the camera's frame.
  double board_distance = 1;           ///< Their median distance from the camera.
  std::optional<double> range_offset;  ///< Where the user knows it.

  [[nodiscard]] bool is_3d() const { return !views.empty() && views.front().scan->cloud; }
  /// How far from the camera a laser is typically mounted, on a rig that needs boards this far
  /// away: a judgement, in metres, that spans desk rigs and vehicles.
  [[nodiscard]] double typical_offset() const { return 0.15 + 0.15 * board_distance; }
};

/// Ranks each view's segments: the board stands free, has the panel's size, and is gone from its
/// place in the views where the camera saw it elsewhere.
[[nodiscard]] LaserEvidence weigh_evidence(const Panel& panel, std::vector<LaserView> views);

/// The variance of a board's plane along its normal, at a point in the camera's frame.
[[nodiscard]] double plane_variance(const PoseEstimate& camera_from_board, const Vector3& point);

/// Whether two boards lie in planes different enough to count as two views.
[[nodiscard]] bool planes_differ(const Pose& a, const Pose& b);

}  // namespace rigscope
