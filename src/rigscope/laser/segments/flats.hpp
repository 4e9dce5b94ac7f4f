#pragma once

#include <optional>
#include <vector>

#include "rigscope/laser/panel.hpp"
#include "rigscope/laser/segments/segment.hpp"

namespace rigscope::laser {

/// Points within this of a plane may belong to it, in metres: three times a noisy lidar's error.
inline constexpr double flat_thickness = 0.07;

/// Fits a plane to the points by their range errors, leaving out those that stray. Gives nothing
/// if too few remain, or if they spread too little across a panel of this size.
[[nodiscard]] std::optional<Segment> fit_flat(std::vector<Vector3> points, const Panel& panel);

/// The flat, solid pieces of a whole cloud that are no larger than the panel, up to somewhat beyond
/// `distance`, at which the camera sees the board.
[[nodiscard]] std::vector<Segment> find_flats(const Cloud& cloud, const Panel& panel,
                                              double distance);

/// The board's points once its place is known, with its edges if the panel is measured. `found` is
/// the piece that the search took for it, or null. Gives nothing if the board is not there.
[[nodiscard]] std::optional<Segment> cut_out_board(const Cloud& cloud, const Pose& laser_from_board,
                                                   const Panel& panel, const Segment* found);

/// Where a beam meets the board's plane, in the board's frame.
[[nodiscard]] inline Vector2 place_on_board(const Pose& board_from_laser, const Vector3& beam) {
  const Vector3& origin = board_from_laser.translation;
  const Vector3 direction = board_from_laser.rotation * beam;
  return (origin - origin.z() / direction.z() * direction).head<2>();
}

}  // namespace rigscope::laser
