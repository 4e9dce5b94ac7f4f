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

/// Which terms a search may use.
struct TermRules {
  std::bitset<all_laws.size()> laws;
  bool keeps_laws = false;  ///< They need not earn their place.
  bool markov = true;
  bool phase_markov = false;
  std::optional<int> markov_terms;  ///< Of both kinds together.
};

/// Chooses the terms, starting from `start`, which says whether there is a sensor filter.
[[nodiscard]] Selection select_terms(const Whittle& likelihood, Hypothesis start,
                                     const TermRules& rules);

/// The rise in deviance that bounds a 95% interval.
inline constexpr double interval_deviance = square(z95);

/// The selected model's terms, tones aside. Each interval spans the profile-likelihood intervals
/// of that term in all of the selection's alternatives.
[[nodiscard]] ModelFit fit_with_intervals(const Whittle& likelihood, const Selection& selection);

/// Widens the interval by a further, independent error with this relative standard deviation.
void add_relative_error(Estimate& estimate, double error);

}  // namespace rigscope::noise
