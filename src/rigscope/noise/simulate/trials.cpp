#include "rigscope/noise/simulate/trials.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/noise/fit/whittle.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr double resolvable_error = 0.15;  // Relative; a judgement of what counts as measured.
constexpr double least_share = 0.01;       // Of the density, in some band, for a term to count.

/// The truth as the fit's parameters, without the terms that never show.
Hypothesis as_hypothesis(const NoiseModel& truth, const Spectrum& spectrum) {
  const auto shows = [&](const NoiseModel& term) {
    return std::ranges::any_of(spectrum.bins, [&](const SpectralBin& bin) {
      return model_density(term, bin.frequency, spectrum.rate_hz) >
             least_share * model_density(truth, bin.frequency, spectrum.rate_hz);
    });
  };
  Hypothesis hypothesis;
  for (std::size_t i = 0; i < all_laws.size(); ++i) {
    NoiseModel alone;
    alone.laws[i] = truth.laws[i];
    hypothesis.used[i] = shows(alone);
    hypothesis.values[i] = truth.laws[i].value;
  }
  for (const MarkovTerm& term : truth.markov) {
    if (shows({.markov = {term}}))
      hypothesis = hypothesis.with_markov(square(term.q.value), term.tc.value);
  }
  return hypothesis;
}

}  // namespace

ChannelNoise run_trial(const NoiseModel& truth, double duration, std::uint64_t seed,
                       const NoiseOptions& options) {
  const Recording recording =
      simulate_recording({.channels = {{.name = "x", .unit = "mm", .model = truth}},
                          .duration = duration,
                          .faults = {.spike_share = 5e-4, .gap_share = 5e-3},
                          .seed = seed});
  return analyse_noise(recording, options).channels.front();
}

double CoefficientScore::relative_error() const {
  return estimate ? std::abs(estimate->value / truth - 1) : 1;
}

std::vector<CoefficientScore> score_resolvable(const NoiseModel& truth, const NoiseModel& fitted,
                                               const Spectrum& spectrum) {
  const Hypothesis hypothesis = as_hypothesis(truth, spectrum);
  const auto errors = Whittle(spectrum, 1 / spectrum.rate_hz).standard_errors(hypothesis);
  std::vector<CoefficientScore> scores;
  for (std::size_t i = 0; i < all_laws.size(); ++i) {
    if (!hypothesis.used[i] || errors[i] > resolvable_error * hypothesis.values[i]) continue;
    scores.push_back({std::string(law_key(all_laws[i])), hypothesis.values[i], fitted.laws[i]});
  }
  for (std::size_t k = 0; k < hypothesis.markov_count(); ++k) {
    if (std::max(errors[Hypothesis::log_q2(k)] / 2, errors[Hypothesis::log_tc(k)]) >
        resolvable_error)
      continue;
    const double tc = std::exp(hypothesis.values[Hypothesis::log_tc(k)]);
    const MarkovTerm* found = markov_near(fitted, tc);
    scores.push_back({"q", std::exp(hypothesis.values[Hypothesis::log_q2(k)] / 2),
                      found != nullptr ? std::optional(found->q) : std::nullopt});
    scores.push_back({"tc", tc, found != nullptr ? std::optional(found->tc) : std::nullopt});
  }
  for (const auto& [amplitude, frequency] : truth.periodic) {
    if (amplitude.value < 2 * least_detectable_tone(truth, spectrum, frequency.value)) continue;
    const Tone* found = tone_near(fitted, frequency.value);
    scores.push_back({"amplitude", amplitude.value,
                      found != nullptr ? std::optional(found->amplitude) : std::nullopt});
    scores.push_back({"frequency", frequency.value,
                      found != nullptr ? std::optional(found->frequency) : std::nullopt});
  }
  return scores;
}

std::size_t term_count(const NoiseModel& model) { return term_allan_variances(model, 1, 1).size(); }

}  // namespace rigscope
