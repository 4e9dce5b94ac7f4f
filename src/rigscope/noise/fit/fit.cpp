#include "rigscope/noise/fit.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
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
  TermRules rules;
};

constexpr double needed_gain = 2;  // In dispersion, for a richer model that still does not fit.
constexpr double quick_tc =
    0.1;  // s. An inertial sensor's filter is no slower; its bias no quicker.

/// Whether the noise grows with frequency, as that of a phase's rate of change does.
bool rises(const Spectrum& spectrum) {
  constexpr double clear_rise = 2;
  const auto level = [&](double low, double high) {
    std::vector<double> densities;
    for (const SpectralBin& bin : spectrum.bins) {
      if (bin.frequency > low * spectrum.rate_hz && bin.frequency < high * spectrum.rate_hz)
        densities.push_back(bin.density);
    }
    return median(std::move(densities));
  };
  return level(1.0 / 16, 1.0 / 4) > clear_rise * level(1.0 / 128, 1.0 / 32);
}

/// Most IMUs, and some trackers, low-pass their output. A Markov term then takes the place of the
/// white noise that users need to know.
bool hides_white_noise(const Hypothesis& best, double rate_hz, bool expects_filter) {
  constexpr double filter_samples = 2;  // A shorter tc is likelier a filter than a process.
  const bool has_white = best.used[static_cast<std::size_t>(Law::white)];
  for (std::size_t k = 0; k < best.markov_count(); ++k) {
    if (best.in_phase[k]) continue;
    if (expects_filter ? best.tc(k) < std::max(quick_tc, filter_samples / rate_hz)
                       : !has_white && best.tc(k) * rate_hz < filter_samples)
      return true;
  }
  return false;
}

/// The plain model's terms that are slower than the cutoff, behind a filter of the second order.
Hypothesis filtered_start(const Attempt& plain, double cutoff, const TermRules& rules) {
  const double rate_hz = plain.likelihood.rate_hz();
  Hypothesis start = plain.selection.best;
  for (std::size_t k = start.markov_count(); k-- > 0;) {
    if (2 * pi * cutoff * start.tc(k) < 4) start = start.without_markov(k);
  }
  std::vector<double> passed;
  for (const SpectralBin& bin : plain.likelihood.bins()) {
    if (bin.frequency > cutoff / 4 && bin.frequency < cutoff)
      passed.push_back(bin.density + bin.leakage);
  }
  const double level = median(std::move(passed));
  start.values[static_cast<std::size_t>(Law::white)] = level / 2;
  for (std::size_t law = 0; law < all_laws.size(); ++law)
    start = start.with_law(law, rules.laws[law]);
  const double t = square(std::tan(pi * cutoff / rate_hz));
  start.values[Hypothesis::first_filter] = 0.5 / t;
  start.values[Hypothesis::first_filter + 1] = 0.5 / square(t);
  start.values[Hypothesis::filter_floor] =
      std::clamp(plain.likelihood.bins().back().density / level, 0.0, 1.0) / 2;
  for (std::size_t i = Hypothesis::first_filter; i < Hypothesis::size; ++i) start.used[i] = true;
  return start;
}

/// No real filter has just the model's shape. A band therefore counts the less, the more the filter
/// takes from it, and the terms rest on the pass band.
Spectrum with_filter_doubt(Spectrum spectrum, const SensorFilter& filter) {
  constexpr double doubt = 0.1;  // The relative error of the gain in the stop band.
  for (SpectralBin& bin : spectrum.bins)
    bin.dof =
        1 / (1 / bin.dof + square(doubt * (1 - filter.gain(bin.frequency, spectrum.rate_hz))) / 2);
  return spectrum;
}

/// Fits the noise and a low-pass filter together, trying ever lower cutoffs until they fit.
std::optional<Attempt> fit_behind_filter(const Spectrum& spectrum, const Attempt& plain,
                                         TermRules rules, bool expects_filter) {
  constexpr double least_loss = 0.8;       // A filter with more gain at the top is none.
  constexpr double lowest_cutoff = 0.002;  // Of the rate.
  // A slow filter with a high floor, or on rising noise, is a Markov term by another name.
  constexpr double slow_cutoff = 1.0 / 16;
  constexpr double highest_slow_floor = 0.02;
  const double rate_hz = spectrum.rate_hz;
  if (plain.likelihood.bins().size() < 4 * fewest_bands) return std::nullopt;
  const bool is_rising = rises(spectrum);
  if (!is_rising) {  // These could not be told from the filter's floor.
    rules.laws.reset(static_cast<std::size_t>(Law::blue))
        .reset(static_cast<std::size_t>(Law::violet));
  }
  std::optional<Attempt> chosen;
  const FitQuality& before = plain.selection.quality;
  const bool is_hidden = hides_white_noise(plain.selection.best, rate_hz, expects_filter);
  double to_beat = is_hidden ? before.dispersion * needed_gain : before.dispersion / needed_gain;
  for (const double share : {1.0 / 4, 1.0 / 16, 1.0 / 64, 1.0 / 256}) {
    const double guess = share * rate_hz;
    Hypothesis start = filtered_start(plain, guess, rules);
    const double shortest_tc = 4 / (2 * pi * guess);  // A nearer corner could not be told from it.
    start =
        Whittle(with_filter_doubt(spectrum, *start.filter(rate_hz)), shortest_tc).optimise(start);
    const auto rough = start.filter(rate_hz);
    if (!rough || !std::isfinite(start.deviance)) continue;
    Whittle likelihood(with_filter_doubt(spectrum, *rough),
                       std::max(shortest_tc, 3 / (2 * pi * rough->cutoff.value)));
    while (start.markov_count() > 0) start = start.without_markov(0);
    Selection selection = select_terms(likelihood, start, rules);
    const auto filter = selection.best.filter(rate_hz);
    if (selection.best.stop != StopReason::converged || !filter) continue;
    const double cutoff = filter->cutoff.value;
    const bool is_slow =
        cutoff < slow_cutoff * rate_hz && !(expects_filter && 2 * pi * cutoff * quick_tc > 1);
    const bool is_filter = filter->gain(0.45 * rate_hz, rate_hz) < least_loss &&
                           cutoff > lowest_cutoff * rate_hz &&
                           !(is_slow && (is_rising || filter->floor > highest_slow_floor));
    const bool is_final =
        selection.quality.fits && !hides_white_noise(selection.best, rate_hz, expects_filter);
    if (!is_filter || (!is_final && selection.quality.dispersion > to_beat)) continue;
    to_beat = selection.quality.dispersion / needed_gain;
    selection.quality.band_limit = rate_hz / 2;
    chosen.emplace(Attempt{std::move(likelihood), std::move(selection), rules});
    if (is_final) break;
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
  for (const auto& [tc, q2, error, in_phase] :
       attempt.likelihood.score_markov(attempt.selection.best, tcs)) {
    const double high =
        std::max(q2, 0.0) + z95 * error * std::sqrt(attempt.selection.quality.dispersion);
    bounds.push_back({Estimate::absent(std::sqrt(high)), {tc, tc, tc}});
  }
  return bounds;
}

/// Fits again with a relative error of the model in each band, just large enough to explain the
/// misfit, and gives that error. Otherwise the precise bands at the top would bend the slow terms
/// to mend a misfit of a few percent, and their excess deviance would hide slow terms that are
/// real.
double refit_with_doubt(Attempt& attempt, double duration) {
  constexpr double most_doubt = 0.5;
  const Whittle& likelihood = attempt.likelihood;
  const std::vector<double> ratios = likelihood.ratios(attempt.selection.best);
  const double expected = attempt.selection.best.deviance / attempt.selection.quality.dispersion;
  Spectrum doubted{likelihood.rate_hz(), duration, likelihood.bins()};
  double doubt = 1e-3;
  for (double deviance = infinity; deviance > expected && doubt < most_doubt;) {
    doubt *= 1.2;
    deviance = 0;
    for (std::size_t b = 0; b < ratios.size(); ++b) {
      doubted.bins[b].dof = 1 / (1 / likelihood.bins()[b].dof + square(doubt) / 2);
      deviance += doubted.bins[b].dof * (ratios[b] - 1 - std::log(ratios[b]));
    }
  }
  Attempt again{Whittle(doubted, std::exp(likelihood.bounds(Hypothesis::log_tc(0)).first))};
  Hypothesis start = attempt.selection.best;
  const bool is_filtered = start.used[Hypothesis::first_filter];
  while (start.markov_count() > 0) start = start.without_markov(0);
  again.selection = select_terms(
      again.likelihood, is_filtered ? start : again.likelihood.first_guess(), attempt.rules);
  if (again.selection.best.stop == StopReason::converged) attempt = std::move(again);
  return doubt;
}

ModelFit finish(Attempt attempt, const Spectrum& spectrum, const FitOptions& options) {
  constexpr double harmless_doubt = 0.08;  // Of the density: no use of the model would notice.
  const FitQuality quality = attempt.selection.quality;
  const double doubt = quality.fits ? 0 : refit_with_doubt(attempt, spectrum.duration);
  ModelFit fit = fit_with_intervals(attempt.likelihood, attempt.selection);
  fit.quality = quality;
  fit.quality.fits = doubt < harmless_doubt;
  // Whittle's likelihood takes the noise to be normal; heavy tails make its level less certain. So
  // does a misfit, which is smooth and does not average out over the bands.
  const double error = std::hypot(spectrum.tail_error, doubt / 2);
  for (Estimate& h : fit.model.laws) add_relative_error(h, error);
  for (MarkovTerm& term : fit.model.markov) add_relative_error(term.q, error / 2);
  for (PhaseMarkovTerm& term : fit.model.phase_markov) add_relative_error(term.sd, error / 2);
  if (fit.white_level) add_relative_error(*fit.white_level, error);
  if (fit.diffusion) add_relative_error(*fit.diffusion, error);
  if (options.allows("tone"))
    fit.model.periodic = strongest(spectrum.tones, options.tones.value_or(spectrum.tones.size()));
  fit.markov_bounds = markov_bounds(attempt, fit.model, spectrum);
  return fit;
}

}  // namespace

bool FitOptions::allows(std::string_view term) const {
  static const std::vector<std::string> known{"random-walk",  "flicker", "white",
                                              "blue",         "violet",  "markov",
                                              "phase-markov", "tone",    "filter"};
  const auto plain = [](std::string name) {
    std::ranges::replace(name, '_', '-');
    return lower_case(name);
  };
  for (const std::string& name : only) {
    if (std::ranges::count(known, plain(name)) == 0)
      throw InputError("--terms: '{}' is not one of {}", name, join(known, ", "));
  }
  return only.empty() || std::ranges::count(only, plain(std::string(term)), plain) > 0;
}

bool is_quick_markov(double tc, double rate_hz) {
  constexpr double filter_samples = 3;
  return tc <= std::max(filter_samples / rate_hz, quick_tc);
}

bool is_slow_markov(double tc, double rate_hz) {
  constexpr double slow_tc = 1;  // s. Between two camera frames, such a term is a random walk.
  return tc >= slow_tc && !is_quick_markov(tc, rate_hz);
}

std::optional<ModelFit> fit_noise_model(const Spectrum& spectrum, const FitOptions& options) {
  const int markov_terms = options.markov_terms.value_or(0);
  if (markov_terms < 0 || markov_terms > static_cast<int>(max_markov_terms) ||
      options.tones.value_or(0) < 0) {
    throw InputError("a model has 0 to {} Markov terms, and 0 or more tones", max_markov_terms);
  }
  const bool is_chosen = !options.only.empty();
  TermRules rules{.keeps_laws = is_chosen,
                  .markov = options.allows("markov"),
                  .phase_markov = options.allows("phase-markov") && (options.of_phase || is_chosen),
                  .markov_terms = options.markov_terms};
  for (const Law law : all_laws)
    rules.laws[static_cast<std::size_t>(law)] = options.allows(law_key(law));
  if (rules.laws.none() && ((!rules.markov && !rules.phase_markov) || options.markov_terms == 0))
    throw InputError("--terms must name a power law or a Markov term");
  if (markov_terms > 0 && !rules.markov && !rules.phase_markov)
    throw InputError("--markov-terms needs markov among --terms");

  Attempt plain{Whittle(spectrum, shortest_tc_samples / spectrum.rate_hz)};
  if (plain.likelihood.bins().size() < fewest_bands + 2 * static_cast<std::size_t>(markov_terms))
    return std::nullopt;
  plain.selection = select_terms(plain.likelihood, plain.likelihood.first_guess(), rules);
  require_converged(plain.selection.best);
  const FitQuality& quality = plain.selection.quality;
  if (!quality.fits && !is_chosen && !rules.phase_markov && rises(spectrum)) {
    rules.phase_markov = true;
    Selection richer = select_terms(plain.likelihood, plain.likelihood.first_guess(), rules);
    if (richer.best.stop == StopReason::converged &&
        (richer.quality.fits || needed_gain * richer.quality.dispersion < quality.dispersion))
      plain.selection = std::move(richer);
  }
  // An IMU's white noise is that ahead of its filter, whichever terms are asked for.
  if ((options.allows("filter") || options.expects_filter) &&
      (!quality.fits ||
       hides_white_noise(plain.selection.best, spectrum.rate_hz, options.expects_filter))) {
    try {
      if (const auto filtered = fit_behind_filter(spectrum, plain, rules, options.expects_filter))
        return finish(*filtered, spectrum, options);
    } catch (const UndeterminedError&) {  // NOLINT(bugprone-empty-catch): the plain model stands.
    }
  }
  plain.rules = rules;
  return finish(std::move(plain), spectrum, options);
}

}  // namespace rigscope
