#pragma once

#include <vector>

#include "rigscope/noise/spectrum.hpp"
#include "rigscope/noise/spectrum/level.hpp"

namespace rigscope::noise {

/// The lowest frequencies, up to `top_hz`, from a level of at most a few hundred samples.
///
/// Each is the projection on an eigenvector of the Laplacian of the present samples' times, with
/// one degree of freedom. Those vectors separate white noise and a random walk exactly, gaps or
/// not, and need no taper. Without gaps they are the cosines of the DCT.
[[nodiscard]] std::vector<SpectralBin> slow_modes(const Level& level, double top_hz);

}  // namespace rigscope::noise
