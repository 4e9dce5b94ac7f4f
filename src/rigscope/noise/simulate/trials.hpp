#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"

namespace rigscope {

/// One channel at 120 Hz with 0.05% spikes and 0.5% gaps, analysed.
[[nodiscard]] ChannelNoise run_trial(const NoiseModel& truth, double duration, std::uint64_t seed,
                                     const NoiseOptions& options = {});

/// A true coefficient beside what a fit made of it.
struct CoefficientScore {
  std::string name;  ///< A law's key, "q", "tc", "amplitude" or "frequency".
  double truth = 0;
  std::optional<Estimate> estimate;  ///< Unset if the fit has no term like it.

  [[nodiscard]] bool is_held() const { return estimate && estimate->contains(truth); }
  /// 1 for a term that was not found.
  [[nodiscard]] double relative_error() const;
};

/// Scores the coefficients that a recording with this spectrum can resolve. That is decided from
/// the truth alone: by the Fisher information, with every true term free, their standard errors are
/// under 15%; a tone must be twice the detection limit.
[[nodiscard]] std::vector<CoefficientScore> score_resolvable(const NoiseModel& truth,
                                                             const NoiseModel& fitted,
                                                             const Spectrum& spectrum);

/// The number of terms with a value above zero.
[[nodiscard]] std::size_t term_count(const NoiseModel& model);

}  // namespace rigscope
