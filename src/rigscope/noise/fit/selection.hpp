#pragma once

#include <optional>
#include <vector>

#include "rigscope/noise/fit.hpp"
#include "rigscope/noise/fit/whittle.hpp"

namespace rigscope::noise {

/// A model that the data also allows, and how far its deviance is already used up.
struct Alternative {
  Hypothesis hypothesis;
  double handicap = 0;
};

struct Selection {
  Hypothesis best;
  FitQuality quality;
  /// The best model, the same with the terms that the data hints at, and its close rivals.
  std::vector<Alternative> alternatives;
};

/// Chooses the terms, starting from `start`, which says whether there is a sensor filter.
[[nodiscard]] Selection select_terms(const Whittle& likelihood, const Hypothesis& start,
                                     std::optional<int> markov_terms);

/// The rise in deviance that bounds a 95% interval.
inline constexpr double interval_deviance = square(z95);

/// The selected model's terms, tones aside. Each interval spans the profile-likelihood intervals
/// of that term in all of the selection's alternatives.
[[nodiscard]] NoiseModel model_with_intervals(const Whittle& likelihood,
                                              const Selection& selection);

}  // namespace rigscope::noise
