#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "rigscope/core/pose.hpp"
#include "rigscope/laser/cloud.hpp"

namespace rigscope {

inline constexpr std::size_t max_scan_beams = 100'000;  ///< Far above any scanner's; bounds memory.

struct Beam {
  double angle = 0;      ///< Counter-clockwise from the laser's x axis.
  double range = 0;      ///< Infinite where nothing came back.
  bool searched = true;  ///< False outside a manual beam range.
};

/// One sweep of a 2D laser, or of one layer of a multi-layer scanner; or a 3D lidar's cloud.
struct Scan {
  /// By increasing angle. A full circle starts at a far beam, so that its seam cuts no board.
  std::vector<Beam> beams;
  double spacing = 0;                  ///< Between neighbouring beams, in radians.
  double elevation = 0;                ///< Of a layer's beams above the laser's x y plane.
  std::shared_ptr<const Cloud> cloud;  ///< Of a 3D lidar, which then has no `beams`.
  std::string frame;                   ///< Its name in ROS, if it came from a message.

  [[nodiscard]] Vector3 direction(double angle) const;
  [[nodiscard]] Vector3 point(const Beam& beam) const { return beam.range * direction(beam.angle); }
  /// The nearest beam. Outside the field of view it has range 0 and is not searched.
  [[nodiscard]] Beam beam_at(double angle) const;
  /// The range of the beam that points that way; infinite if nothing came back.
  [[nodiscard]] double range_towards(const Vector3& point) const;
  /// All returns, or an even choice of about `most`.
  [[nodiscard]] std::vector<Vector3> points(std::size_t most = most_cloud_points) const;
};

/// Beams counted from 0 in the order recorded, both ends included. `first` above `last` wraps
/// around the end of the scan.
struct BeamRange {
  std::size_t first = 0;
  std::size_t last = 0;
};

/// Evenly spaced ranges in metres. NaN, infinity and the error codes below 25 mm are no-returns.
/// Throws InputError for angles that no scanner has.
[[nodiscard]] Scan scan_from_ranges(double angle_min, double angle_increment,
                                    std::span<const double> ranges,
                                    std::optional<BeamRange> searched = {}, double elevation = 0);

/// Points in the laser's frame, in any order. Throws InputError unless they form one layer.
[[nodiscard]] Scan scan_from_points(std::span<const Vector3> points,
                                    std::optional<BeamRange> searched = {});

/// Points in the sensor's frame, in any order: a 2D scan if they form one layer, otherwise a 3D
/// lidar's cloud. Throws InputError for a 2D scan in another frame than its sensor's.
[[nodiscard]] Scan scan_from_cloud(std::span<const Vector3> points,
                                   std::optional<BeamRange> searched = {});

}  // namespace rigscope
