#pragma once

#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "rigscope/noise/curve/phase_record.hpp"
#include "rigscope/noise/model.hpp"

namespace rigscope::noise {

/// Equivalent degrees of freedom of a mean of squared terms: (Σ 1)² / Σ ρ², over all pairs of
/// terms with correlation ρ. This is Greenhall and Riley's method, in its sampled form.
class DegreesOfFreedom {
 public:
  explicit DegreesOfFreedom(const TermShape& shape) : shape_(shape) {}

  /// For one power law other than blue.
  [[nodiscard]] double of_law(Law law, std::size_t m, const TermSum& sum);

  /// For the mix of two neighbouring laws whose Allan variance changes by `octave_ratio` when τ
  /// doubles: 1/4 is violet, 1/2 white, 1 flicker and 2 a random walk.
  [[nodiscard]] double of_mix(double octave_ratio, std::size_t m, const TermSum& sum);

 private:
  /// ρ² at lags of 0, 1, 2 ... samples.
  const std::vector<double>& squared_correlations(Law law, std::size_t m);

  TermShape shape_;
  std::map<std::pair<Law, std::size_t>, std::vector<double>> known_;
};

}  // namespace rigscope::noise
