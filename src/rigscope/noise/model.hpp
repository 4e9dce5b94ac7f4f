#pragma once

#include <array>
#include <cstddef>
#include <optional>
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

/// The same process in the phase, which is the time integral of the samples.
struct PhaseMarkovTerm {
  Estimate sd;  ///< Of the phase: unit × s.
  Estimate tc;
};

struct Tone {
  Estimate amplitude;  ///< Peak, in the channel's unit.
  /// Hz. For a tone that wanders, the interval is the band that holds 95% of its power.
  Estimate frequency;
};

/// A sensor's low-pass, of power gain floor + (1 - floor) / (1 + w₁ x + w₂ x² + w₃ x⁴), with
/// x = tan²(π f / rate) / tan²(π cutoff / rate). That is exact for an RC stage, the usual short
/// averages, and digital Butterworth filters of order 1, 2 and 4.
struct SensorFilter {
  Estimate cutoff;                ///< Hz.
  std::array<double, 3> shape{};  ///< The w, which add up to 1.
  double floor = 0;               ///< What aliasing and rounding leave in the stop band.

  [[nodiscard]] double gain(double frequency_hz, double rate_hz) const;
};

/// A sum of independent noises, in the channel's own unit.
struct NoiseModel {
  std::array<Estimate, all_laws.size()> laws;  ///< One-sided h₋₂ ... h₂, in unit²/Hz^(α+1).
  std::vector<MarkovTerm> markov;              ///< By rising tc.
  std::vector<Tone> periodic;                  ///< By rising frequency.
  std::vector<PhaseMarkovTerm> phase_markov;   ///< By rising tc.
  /// All terms but the tones are those ahead of it.
  std::optional<SensorFilter> filter;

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

/// A tone with those at whole multiples of its frequency, aliased or not.
struct ToneFamily {
  struct Harmonic {
    int order = 0;
    Tone tone;
  };
  Tone fundamental;
  std::vector<Harmonic> harmonics;
};
/// Each tone is in one family. `tones` and the families are by rising frequency.
[[nodiscard]] std::vector<ToneFamily> tone_families(const std::vector<Tone>& tones, double rate_hz);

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
/// One-sided density for sd = 1.
[[nodiscard]] double phase_markov_density(double tc, double frequency_hz, double rate_hz);
/// The whole model's density behind its filter, tones aside.
[[nodiscard]] double model_density(const NoiseModel& model, double frequency_hz, double rate_hz);

// Allan variances at τ, rounded to whole samples, for h = 1, q = 1 and amplitude 1.
[[nodiscard]] double law_allan_variance(Law law, double tau, double rate_hz);
[[nodiscard]] double markov_allan_variance(double tc, double tau, double rate_hz);
[[nodiscard]] double tone_allan_variance(double frequency_hz, double tau, double rate_hz);
[[nodiscard]] double phase_markov_allan_variance(double tc, double tau, double rate_hz);
/// Of this tone, with its amplitude and its wandering.
[[nodiscard]] double allan_variance_of(const Tone& tone, double tau, double rate_hz);

struct TermVariance {
  std::string name;  ///< "white", "Markov 0.1 s" or "tone 14.4 Hz".
  double variance = 0;
};
/// The Allan variance of each term that is present, behind the filter. The order is the same at
/// every τ: power laws, Markov terms, those in phase, and tones.
[[nodiscard]] std::vector<TermVariance> term_allan_variances(const NoiseModel& model, double tau,
                                                             double rate_hz);
[[nodiscard]] double model_allan_variance(const NoiseModel& model, double tau, double rate_hz);

}  // namespace rigscope
