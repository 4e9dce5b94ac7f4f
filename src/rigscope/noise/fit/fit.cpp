#include "rigscope/noise/fit.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/noise/fit/selection.hpp"
#include "rigscope/noise/spectrum/lines.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr std::size_t fewest_bands = 8;       // Three more than the power laws.
constexpr double shortest_tc_samples = 0.35;  // Any shorter is white noise to the sampler.

struct Attempt {
  Whittle likelihood;
  Selection selection;
};

/// Most IMUs, and some trackers, low-pass their output. Then either no model fits, or a Markov
/// term a sample long takes the place of the white noise that users need to know.
bool suggests_filter(const Selection& selection, double rate_hz) {
  constexpr double filter_samples = 2;  // A shorter tc is likelier a filter than a process.
  const Hypothesis& best = selection.best;
  bool has_short_tc = false;
  for (std::size_t k = 0; k < best.markov_count(); ++k)
    has_short_tc |= std::exp(best.values[Hypothesis::log_tc(k)]) * rate_hz < filter_samples;
  return !selection.quality.fits ||
         (has_short_tc && !best.used[static_cast<std::size_t>(Law::white)]);
}

/// Fits the noise behind a smooth filter, over the widest band where that works.
std::optional<Attempt> fit_behind_filter(const Spectrum& spectrum, const FitOptions& options,
                                         double plain_dispersion) {
  constexpr int most_octaves = 4;    // Given up at the top: a judgement.
  constexpr double needed_gain = 2;  // By which a narrower band that still misfits must do better.
  std::optional<Attempt> chosen;
  double to_beat = plain_dispersion / needed_gain;
  for (int octaves = 0; octaves <= most_octaves; ++octaves) {
    const double top = std::ldexp(spectrum.rate_hz / 2, -octaves);
    // A Markov corner within the top two octaves could not be told from the filter.
    Whittle likelihood(spectrum, top, 4 / (2 * pi * top));
    if (likelihood.bins().size() < 4 * fewest_bands) break;
    Hypothesis start = likelihood.first_guess();
    start.used[Hypothesis::first_filter] = start.used[Hypothesis::first_filter + 1] = true;
    Selection selection = select_terms(likelihood, start, options.markov_terms);
    if (selection.best.stop != StopReason::converged) continue;
    selection.quality.band_limit = top;
    const auto filter = std::span(selection.best.values).subspan(Hypothesis::first_filter);
    const FitQuality quality = selection.quality;
    if (octaves == 0 && filter[0] + filter[1] <= 0) continue;  // That is no low-pass.
    if (!quality.fits && quality.dispersion > to_beat) continue;
    to_beat = quality.dispersion / needed_gain;
    chosen.emplace(Attempt{std::move(likelihood), std::move(selection)});
    if (quality.fits) break;
  }
  return chosen;
}

std::vector<MarkovTerm> markov_bounds(const Attempt& attempt, const NoiseModel& model,
                                      const Spectrum& spectrum) {
  constexpr double fewest_correlation_times = 100;  // In the recording, for a near-normal score.
  constexpr double near_decades = 0.7;  // Within a factor of 5, a found term already answers.
  std::vector<double> tcs;
  const double shortest = 3 * std::exp(attempt.likelihood.bounds(Hypothesis::log_tc(0)).first);
  for (auto decade = static_cast<int>(std::ceil(std::log10(shortest)));
       std::pow(10, decade) < spectrum.duration / fewest_correlation_times; ++decade) {
    const double tc = std::pow(10, decade);
    const auto is_near = [&](const MarkovTerm& term) {
      return std::abs(std::log10(term.tc.value / tc)) < near_decades;
    };
    if (std::ranges::none_of(model.markov, is_near)) tcs.push_back(tc);
  }
  std::vector<MarkovTerm> bounds;
  for (const auto& [tc, q2, error] : attempt.likelihood.score_markov(attempt.selection.best, tcs)) {
    const double high =
        std::max(q2, 0.0) + z95 * error * std::sqrt(attempt.selection.quality.dispersion);
    bounds.push_back({Estimate::absent(std::sqrt(high)), {tc, tc, tc}});
  }
  return bounds;
}

void add_relative_error(Estimate& estimate, double error) {
  const double margin = z95 * error * estimate.value;
  estimate.low = std::max(0.0, estimate.value - std::hypot(estimate.value - estimate.low, margin));
  estimate.high = estimate.value + std::hypot(estimate.high - estimate.value, margin);
}

}  // namespace

std::optional<ModelFit> fit_noise_model(const Spectrum& spectrum, const FitOptions& options) {
  const int markov_terms = options.markov_terms.value_or(0);
  if (markov_terms < 0 || markov_terms > static_cast<int>(max_markov_terms) ||
      options.tones.value_or(0) < 0) {
    throw InputError("a model has 0 to {} Markov terms, and 0 or more tones", max_markov_terms);
  }
  Whittle whole(spectrum, spectrum.rate_hz, shortest_tc_samples / spectrum.rate_hz);
  if (whole.bins().size() < fewest_bands + 2 * static_cast<std::size_t>(markov_terms))
    return std::nullopt;
  Selection plain = select_terms(whole, whole.first_guess(), options.markov_terms);
  require_converged(plain.best);
  Attempt attempt{std::move(whole), std::move(plain)};
  if (suggests_filter(attempt.selection, spectrum.rate_hz)) {
    if (auto filtered =
            fit_behind_filter(spectrum, options, attempt.selection.quality.dispersion)) {
      attempt = std::move(*filtered);
    }
  }

  ModelFit fit{model_with_intervals(attempt.likelihood, attempt.selection),
               attempt.selection.quality};
  // Whittle's likelihood takes the noise to be normal; heavy tails make its level less certain.
  for (Estimate& h : fit.model.laws) add_relative_error(h, spectrum.tail_error);
  for (MarkovTerm& term : fit.model.markov) add_relative_error(term.q, spectrum.tail_error / 2);
  fit.model.periodic = strongest(spectrum.tones, options.tones.value_or(spectrum.tones.size()));
  fit.markov_bounds = markov_bounds(attempt, fit.model, spectrum);
  return fit;
}

}  // namespace rigscope
