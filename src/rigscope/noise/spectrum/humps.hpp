#pragma once

#include <cstddef>
#include <vector>

namespace rigscope::noise {

/// A band that stands above the spectrum on both sides: a tone that wanders, or a sharp resonance.
struct Hump {
  std::size_t first = 0;  ///< Ordinates, last included.
  std::size_t last = 0;
  double height = 0;  ///< The mean density in its core.
  double power = 0;   ///< Σ density above the background.
  double power_error = 0;
  double centre = 0;  ///< The mean of that power's ordinate, and its standard deviation.
  double spread = 0;
};

/// Seeks humps centred on [first, last) in a density without steady lines, in which each ordinate
/// adds `dof` degrees of freedom.
[[nodiscard]] std::vector<Hump> find_humps(const std::vector<double>& density, double dof,
                                           std::size_t first, std::size_t last);

}  // namespace rigscope::noise
