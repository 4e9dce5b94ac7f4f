#pragma once

#include <array>
#include <span>
#include <vector>

namespace rigscope::noise {

using Track = std::array<std::span<const double>, 3>;            ///< x, y, z.
using QuaternionTrack = std::array<std::span<const double>, 4>;  ///< x, y, z, w.

// Each writes one value a frame to `out`, which is NaN at a frame where something that it needs is
// missing.

void distances(const Track& first, const Track& second, std::span<double> out);

/// The position of `track` along the mean direction from `first` to `second`.
void along_line(const Track& track, const Track& first, const Track& second, std::span<double> out);

/// One component of the quaternions, with the sign of each chosen to follow the one before.
void continuous_component(const QuaternionTrack& track, std::size_t component,
                          std::span<double> out);

/// The rotation away from a typical orientation, in radians about one of the world's axes.
void rotation_angles(const QuaternionTrack& track, std::size_t axis, std::span<double> out);

/// The same for a rigid body of three or more markers, from the frames that show them all.
/// Throws UndeterminedError if the markers lie on a line or are never seen together.
void rotation_angles(const std::vector<Track>& markers, std::size_t axis, std::span<double> out);

}  // namespace rigscope::noise
