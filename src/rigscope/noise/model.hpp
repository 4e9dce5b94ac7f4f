#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/core/estimate.hpp"

namespace rigscope {

/// The power laws S(f) = h f^α, for α = -2 ... 2.
enum class Law { random_walk, flicker, white, blue, violet };
inline constexpr std::array all_laws{Law::random_walk, Law::flicker, Law::white, Law::blue,
                                     Law::violet};
inline constexpr std::size_t max_markov_terms = 4;

/// A first-order Gauss-Markov process, of variance q² tc / 2.
struct MarkovTerm {
  Estimate q;   ///< unit/√s.
  Estimate tc;  ///< Correlation time, s.
};

struct Tone {
  Estimate amplitude;  ///< Peak, in the channel's unit.
  Estimate frequency;  ///< Hz.
};

/// A sum of independent noises, in the channel's own unit.
struct NoiseModel {
  std::array<Estimate, all_laws.size()> laws;  ///< One-sided h₋₂ ... h₂, in unit²/Hz^(α+1).
  std::vector<MarkovTerm> markov;              ///< By rising tc.
  std::vector<Tone> periodic;                  ///< By rising frequency.

  [[nodiscard]] Estimate& operator[](Law law) { return laws[static_cast<std::size_t>(law)]; }
  [[nodiscard]] const Estimate& operator[](Law law) const {
    return laws[static_cast<std::size_t>(law)];
  }
  /// The same noise in a unit `factor` times as small.
  [[nodiscard]] NoiseModel scaled(double factor) const;
};

/// The term whose tc, or frequency, is nearest to the one given and within a factor of 2; or null.
[[nodiscard]] const MarkovTerm* markov_near(const NoiseModel& model, double tc);
[[nodiscard]] const Tone* tone_near(const NoiseModel& model, double frequency_hz);

/// "random_walk", as in result files.
[[nodiscard]] std::string_view law_key(Law law);
/// "random walk".
[[nodiscard]] std::string law_name(Law law);

// Everything below is exact for sampled data. The textbook forms are their limits for many
// samples per τ; f stands there for (rate/π) sin(π f / rate).

/// One-sided density for h = 1.
[[nodiscard]] double law_density(Law law, double frequency_hz, double rate_hz);
/// One-sided density for q = 1.
[[nodiscard]] double markov_density(double tc, double frequency_hz, double rate_hz);
/// The whole model's density, tones aside.
[[nodiscard]] double model_density(const NoiseModel& model, double frequency_hz, double rate_hz);

// Allan variances at τ, rounded to whole samples, for h = 1, q = 1 and amplitude 1.
[[nodiscard]] double law_allan_variance(Law law, double tau, double rate_hz);
[[nodiscard]] double markov_allan_variance(double tc, double tau, double rate_hz);
[[nodiscard]] double tone_allan_variance(double frequency_hz, double tau, double rate_hz);

struct TermVariance {
  std::string name;  ///< "white", "Markov 0.1 s" or "tone 14.4 Hz".
  double variance = 0;
};
/// The Allan variance of each term that is present, in the same order at every τ.
[[nodiscard]] std::vector<TermVariance> term_allan_variances(const NoiseModel& model, double tau,
                                                             double rate_hz);
[[nodiscard]] double model_allan_variance(const NoiseModel& model, double tau, double rate_hz);

}  // namespace rigscope
