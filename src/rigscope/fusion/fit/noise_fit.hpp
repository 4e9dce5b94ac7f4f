#pragma once

#include "rigscope/fusion/fit/adjustment.hpp"
#include "rigscope/fusion/fit/mounting_fit.hpp"

namespace rigscope::fusion {

/// Moves the noise terms towards their largest likelihood, one adjustment at a time.
class NoiseFit {
 public:
  /// Raises the mounting's noise to the least that the readings and the still noise allow.
  NoiseFit(const std::vector<ImuSample>& samples, const StillNoise& still, Mounting& mounting);

  /// Returns about twice the gain in log likelihood. Long strides may overshoot, so the last steps
  /// take none.
  double update(const Adjustment& adjustment, NoiseValues& sd, bool may_stride);

 private:
  NoiseValues floor_;
  NoiseValues last_change_;  ///< Of the logarithm, before it was lengthened.
  NoiseValues stride_;
  double last_gain_ = infinity;
};

/// A sensor's noise is the same throughout. Errors that come and go are the rig's, depend on the
/// pose, and do not average out: this is the share of the variance that quiet stretches lack.
[[nodiscard]] double systematic_share(const std::vector<double>& chi_squared);

}  // namespace rigscope::fusion
