#pragma once

#include <array>
#include <span>
#include <vector>

namespace rigscope::noise {

using Track = std::array<std::span<const double>, 3>;            ///< x, y, z.
using QuaternionTrack = std::array<std::span<const double>, 4>;  ///< x, y, z, w.

// Every result is NaN at a frame where something that it needs is missing.

[[nodiscard]] std::vector<double> distances(const Track& first, const Track& second);

/// The position of `track` along the mean direction from `first` to `second`.
[[nodiscard]] std::vector<double> along_line(const Track& track, const Track& first,
                                             const Track& second);

/// One component of the quaternions, with the sign of each chosen to follow the one before.
[[nodiscard]] std::vector<double> continuous_component(const QuaternionTrack& track,
                                                       std::size_t component);

/// The rotation away from a typical orientation, in radians about one of the world's axes.
[[nodiscard]] std::vector<double> rotation_angles(const QuaternionTrack& track, std::size_t axis);

/// The same for a rigid body of three or more markers, from the frames that show them all.
/// Throws UndeterminedError if the markers lie on a line or are never seen together.
[[nodiscard]] std::vector<double> rotation_angles(const std::vector<Track>& markers,
                                                  std::size_t axis);

}  // namespace rigscope::noise
