#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "rigscope/patch/observation.hpp"
#include "rigscope/patch/simulate/moving_surface.hpp"

namespace rigscope::patch {

/// Tracks held against a simulation's truth. The lists are over the observations that are ok.
struct Score {
  std::vector<double> errors;         ///< px.
  std::vector<double> offset_errors;  ///< m.
  std::vector<double> errors_3d;      ///< m.
  /// Errors over their stated deviations: of x and y, of the range offset, and of the 3D
  /// coordinates.
  std::vector<double> standard_errors;
  std::vector<double> standard_offset_errors;
  std::vector<double> standard_errors_3d;
  std::size_t visible = 0;
  std::size_t visible_and_ok = 0;
  std::size_t wrong_but_ok = 0;  ///< Off by more than a pixel.

  /// Frame 0 is left out. `points` are those the tracker was given.
  void add(const MovingSurface& surface, std::span<const Vector2> points, int frame,
           std::span<const Observation> observations);
};

/// The share that their 95% intervals hold.
[[nodiscard]] double coverage(std::span<const double> standard_errors);

}  // namespace rigscope::patch
