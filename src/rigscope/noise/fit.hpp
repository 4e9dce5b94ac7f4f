#pragma once

#include <optional>
#include <vector>

#include "rigscope/noise/model.hpp"
#include "rigscope/noise/spectrum.hpp"

namespace rigscope {

struct FitOptions {
  /// Fixes how many terms there are. Unset, the evidence decides.
  std::optional<int> markov_terms;
  std::optional<int> tones;
};

/// How well a model describes the spectrum.
struct FitQuality {
  bool fits = true;
  double p_value = 1;  ///< The chance of so large a deviance, were the model right.
  /// The factor on all variances that allows for a model that does not fit; 1 if it does.
  double dispersion = 1;
  double worst_frequency = 0;  ///< The middle of the octave that fits worst, Hz.
  double worst_ratio = 1;      ///< Measured over modelled density there.
  /// Set when the sensor filters its output: the model then describes the noise ahead of the
  /// filter, and was fitted below this frequency.
  std::optional<double> band_limit;
};

struct ModelFit {
  NoiseModel model;
  FitQuality quality;
  /// Upper bounds on q at correlation times where no Markov term was found.
  std::vector<MarkovTerm> markov_bounds;
};

/// Fits by Whittle's likelihood. A term stays only if it is far beyond chance; intervals are
/// profile-likelihood ones, widened over the other models that the data also allows.
/// Gives nothing for a spectrum with too few bands or no power. Throws UndeterminedError, with the
/// reason, if the fit does not converge.
[[nodiscard]] std::optional<ModelFit> fit_noise_model(const Spectrum& spectrum,
                                                      const FitOptions& options = {});

}  // namespace rigscope
