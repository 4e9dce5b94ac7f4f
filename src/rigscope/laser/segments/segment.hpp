#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "rigscope/laser/scan.hpp"

namespace rigscope {

/// The outermost beams on the panel in a band across it, which lie equally far from its middle.
struct PanelCrossing {
  int axis = 0;  ///< Of the board, along which the band runs.
  std::array<Vector3, 2> beams;
  double sd = 0;  ///< Of the middle between them, in metres.
};

/// What a flat piece of a cloud has beyond a line's segment.
struct Flat {
  Vector3 normal;  ///< Away from the lidar.
  Vector3 node;    ///< The third.
  double node_beams = 0;
  Vector2 spread;  ///< The points' standard deviations along its longest axis, and across.
  std::vector<PanelCrossing> edges;
};

/// A straight stretch of a scan, or a flat piece of a cloud: perhaps the board, perhaps a door.
struct Segment {
  std::vector<Vector3> points;     ///< Without spikes and mixed pixels, in the laser's frame.
  std::vector<std::size_t> beams;  ///< Of those points, in the scan.
  std::array<Vector3, 2> ends;     ///< On the fitted line.
  /// Whether the beams just past an end go on behind it, as they do at a held board's edge.
  std::array<bool, 2> open{};
  /// Two points of the fitted line whose ranges have independent errors, and which carry all that
  /// `points` tell about a plane. Each is as precise as the mean of `node_beams` beams.
  std::array<Vector3, 2> nodes;
  std::array<double, 2> node_beams{};
  double sum_squares = 0;  ///< Of the range residuals.
  double sum_lagged = 0;   ///< Of the products of neighbouring range residuals.
  std::optional<Flat>
      flat;  ///< In a cloud. `ends` then span its longest axis, and `beams` is empty.

  [[nodiscard]] double length() const { return (ends[1] - ends[0]).norm(); }
  [[nodiscard]] Vector3 middle() const { return (ends[0] + ends[1]) / 2; }
  [[nodiscard]] int node_count() const { return flat ? 3 : 2; }
  [[nodiscard]] const Vector3& node(int k) const { return k < 2 ? nodes[k] : flat->node; }
  [[nodiscard]] double beams_of(int k) const { return k < 2 ? node_beams[k] : flat->node_beams; }
  [[nodiscard]] double degrees_of_freedom() const {
    return static_cast<double>(points.size()) - node_count();
  }
};

inline constexpr std::size_t min_segment_beams = 6;  ///< A line's two, and four to check it.

/// Fits a line to the listed beams, which all have returns, by their range errors. Spikes and ends
/// that bend away are left out. Gives nothing if too few beams remain.
[[nodiscard]] std::optional<Segment> fit_segment(const Scan& scan,
                                                 std::span<const std::size_t> beams);

}  // namespace rigscope
