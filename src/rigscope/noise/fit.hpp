#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/noise/model.hpp"
#include "rigscope/noise/spectrum.hpp"

namespace rigscope {

struct FitOptions {
  /// Fixes how many terms there are. Unset, the evidence decides.
  std::optional<int> markov_terms;
  std::optional<int> tones;
  /// Fits only these terms, and keeps each power law among them: "random-walk", "flicker", "white",
  /// "blue", "violet", "markov", "phase-markov", "tone" and "filter". Empty allows all.
  std::vector<std::string> only;
  /// The samples are the rate of change of a phase, which may have Markov terms of its own.
  bool of_phase = false;
  /// The sensor is of a kind that low-passes its output, such as an IMU.
  bool expects_filter = false;

  /// Throws InputError if `only` has an unknown name.
  [[nodiscard]] bool allows(std::string_view term) const;
};

/// How well a model describes the spectrum and, in a whole analysis, the Allan curve.
struct FitQuality {
  bool fits = true;
  double p_value = 1;  ///< The chance of so large a deviance, were the model right.
  /// The deviance over what chance gives, where that is beyond chance; else 1. The intervals allow
  /// for it. A model still `fits` if the misfit is too small to matter.
  double dispersion = 1;
  double worst_frequency = 0;  ///< The middle of the octave that fits worst, Hz.
  double worst_ratio = 1;      ///< Measured over modelled density there.
  /// Set when the sensor filters its output: the terms then describe the noise ahead of the filter,
  /// and were fitted below this frequency. Since the model holds the filter, it is half the rate.
  std::optional<double> band_limit;
  /// Where the model is furthest from the curve, among the τ with 30 degrees of freedom; s.
  std::optional<double> worst_tau;
  double curve_ratio = 1;  ///< Modelled over measured deviation there.
};

struct ModelFit {
  NoiseModel model;
  FitQuality quality;
  /// Upper bounds on q at correlation times where no Markov term was found.
  std::vector<MarkovTerm> markov_bounds;
  /// Sums that are surer than their parts, where they are above zero. The first is h₀ with the
  /// plateaus of the Markov terms that are quick enough to be a filter's work.
  std::optional<Estimate> white_level;
  /// K² of the random walk plus q² of the slow Markov terms: how fast the bias diffuses, unit²/s.
  std::optional<Estimate> diffusion;
};

/// Whether a Markov term counts towards `white_level`, or towards `diffusion`.
[[nodiscard]] bool is_quick_markov(double tc, double rate_hz);
[[nodiscard]] bool is_slow_markov(double tc, double rate_hz);

/// Fits by Whittle's likelihood. A term stays only if it is far beyond chance; intervals are
/// profile-likelihood ones, widened over the other models that the data also allows.
/// Gives nothing for a spectrum with too few bands or no power. Throws UndeterminedError, with the
/// reason, if the fit does not converge.
[[nodiscard]] std::optional<ModelFit> fit_noise_model(const Spectrum& spectrum,
                                                      const FitOptions& options = {});

}  // namespace rigscope
