#pragma once

#include <vector>

#include "rigscope/noise/curve.hpp"
#include "rigscope/noise/curve/phase_record.hpp"

namespace rigscope::noise {

// A real sensor's noise level changes with temperature and time, so that two recordings differ by
// more than χ² allows. How the parts of one recording differ tells by how much.

inline constexpr std::size_t variation_parts = 128;

/// What the parts show at one τ.
struct PartScatter {
  double excess = 0;   ///< The relative variance of the deviation that chance does not explain.
  double p_value = 1;  ///< The chance of such differences in steady noise.
  /// The share of the assumed degrees of freedom that neighbouring parts bear out. It is less than
  /// 1 where the noise is smoother than any power law.
  double dof_share = 1;
  double dof = 0;  ///< With that share.
};

/// From the Allan variances of `variation_parts` parts, which have `dof` in all. `assumed_share`
/// stands in for a `dof_share` that cannot be measured.
[[nodiscard]] PartScatter part_scatter(const std::vector<TermSum>& parts, double dof,
                                       double assumed_share);

/// The squared variation at τ of 1, 2, 4 ... samples, or nothing if the noise is steady.
[[nodiscard]] std::vector<double> variation_by_octave(const std::vector<PartScatter>& octaves);

[[nodiscard]] bool is_unsteady(const Curve& curve);
/// Raises the curve's variation to what any noise that is not steady has.
void assume_unsteady(Curve& curve);

/// The degrees of freedom of a χ² that scatters as much as chance and the variation together.
[[nodiscard]] inline double effective_dof(double dof, double variation) {
  return 1 / (1 / dof + 2 * variation * variation);
}
/// Sets `low` and `high` from the rest.
void set_band(Curve& curve);

}  // namespace rigscope::noise
