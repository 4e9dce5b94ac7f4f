#include <algorithm>
#include <cmath>

#include "rigscope/core/parallel.hpp"
#include "rigscope/noise/curve/variation.hpp"
#include "rigscope/noise/fit/selection.hpp"
#include "rigscope/noise/study/channel.hpp"

namespace rigscope::noise {
namespace {

std::vector<Regime> find_regimes(const NoiseModel& model, const Curve& allan, double rate_hz) {
  std::vector<Regime> regimes;
  for (const double tau : allan.tau) {
    const std::vector<TermVariance> terms = term_allan_variances(model, tau, rate_hz);
    if (terms.empty()) break;
    const std::string& name = std::ranges::max_element(terms, {}, &TermVariance::variance)->name;
    if (!regimes.empty()) regimes.back().to = tau;
    // A tone's ripple comes and goes; it keeps the one range that it had first.
    const bool is_known = name.starts_with("tone")
                              ? std::ranges::count(regimes, name, &Regime::term) > 0
                              : !regimes.empty() && regimes.back().term == name;
    if (!is_known) regimes.push_back({tau, tau, name});
  }
  return regimes;
}

Highlights find_highlights(const ChannelNoise& channel) {
  const Curve& allan = channel.allan;
  const auto at = [&](std::size_t i) {
    return Estimate{allan.dev[i], allan.low[i], allan.high[i]};
  };
  const auto best =
      static_cast<std::size_t>(std::ranges::min_element(allan.high) - allan.high.begin());
  const bool rises_after =
      std::any_of(allan.low.begin() + static_cast<std::ptrdiff_t>(best), allan.low.end(),
                  [&](double low) { return low > allan.dev[best]; });
  Highlights highlights{at(0), allan.tau[best], at(best),
                        !rises_after && allan.tau[best] > allan.tau.back() / 10};
  constexpr double fewest_dof = 10;  // With fewer, a dip of the curve is mostly chance.
  std::size_t bottom = best;
  while (bottom + 1 < allan.tau.size() && allan.dev[bottom + 1] < allan.dev[bottom] &&
         allan.dof[bottom + 1] >= fewest_dof)
    ++bottom;
  highlights.minimum_tau = allan.tau[bottom];
  highlights.minimum = at(bottom);
  // Between two points, as at a rate of 2.5 Hz, the curve is taken as straight in log-log axes.
  const auto after =
      static_cast<std::size_t>(std::ranges::lower_bound(allan.tau, 1 - 1e-3) - allan.tau.begin());
  if (after < allan.tau.size() && (after > 0 || allan.tau[0] < 1 + 1e-3)) {
    const double slope = after == 0 ? 0
                                    : std::log(allan.dev[after] / allan.dev[after - 1]) /
                                          std::log(allan.tau[after] / allan.tau[after - 1]);
    highlights.at_one_second =
        at(after).scaled(std::isfinite(slope) ? std::pow(allan.tau[after], -slope) : 1);
  }
  if (channel.fit) highlights.regimes = find_regimes(channel.fit->model, allan, channel.rate_hz);
  return highlights;
}

/// A term varies as the curve does where that tells most about it, over its share there.
void widen_model(const Curve& allan, double rate_hz, ModelFit& fit) {
  constexpr double least_share = 0.25;  // The variation of a curve is then the other terms'.
  NoiseModel& model = fit.model;
  std::vector<double> doubts;
  std::vector<double> errors;  // Of each term's deviation.
  for (std::size_t i = 0; i < allan.tau.size(); ++i) {
    const std::vector<TermVariance> terms = term_allan_variances(model, allan.tau[i], rate_hz);
    doubts.resize(terms.size(), -1);
    errors.resize(terms.size());
    double total = 0;
    for (const TermVariance& term : terms) total += term.variance;
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const double share = terms[k].variance / total;
      const double error = allan.variation[i] / std::max(share, least_share);
      const double doubt = std::hypot(error, 1 / (share * std::sqrt(2 * allan.dof[i]))) /
                           std::min(1.0, share / least_share);
      if (doubts[k] >= 0 && !(doubt < doubts[k])) continue;
      doubts[k] = std::fmin(doubt, infinity);
      errors[k] = error;
    }
  }
  auto error = errors.begin();
  double quick = infinity;
  double slow = infinity;
  for (const Law law : all_laws) {
    if (model[law].value <= 0) continue;
    if (law == Law::white) quick = *error;
    if (law == Law::random_walk) slow = *error;
    add_relative_error(model[law], 2 * *error++);
  }
  for (auto& [q, tc] : model.markov) {
    if (is_quick_markov(tc.value, rate_hz)) quick = std::min(quick, *error);
    if (is_slow_markov(tc.value, rate_hz)) slow = std::min(slow, *error);
    add_relative_error(q, *error++);
  }
  for (PhaseMarkovTerm& term : model.phase_markov) add_relative_error(term.sd, *error++);
  for (Tone& tone : model.periodic) add_relative_error(tone.amplitude, *error++);
  if (fit.white_level) add_relative_error(*fit.white_level, 2 * quick);
  if (fit.diffusion) add_relative_error(*fit.diffusion, 2 * slow);
}

/// A bump, a step, a warm-up and a tone that wanders all show that conditions change.
bool shows_change(const ChannelNoise& channel) {
  return is_unsteady(channel.allan) ||
         std::ranges::any_of(
             channel.timeline.events,
             [](const NoiseEvent& event) { return event.kind != NoiseEvent::Kind::drift; }) ||
         std::ranges::any_of(channel.spectrum.tones,
                             [&](const Tone& tone) { return wanders(tone, channel); });
}

}  // namespace

void finish_channels(std::vector<ChannelNoise>& channels) {
  // What unsettles several channels is likely to touch the others, which may show it less clearly.
  constexpr std::size_t one_in = 4;
  std::size_t still = 0;
  std::size_t unsteady = 0;
  for (const ChannelNoise& channel : channels) {
    if (channel.status != ChannelStatus::still) continue;
    ++still;
    unsteady += shows_change(channel) ? 1 : 0;
  }
  const bool is_shared = unsteady >= 2 && one_in * unsteady >= still;
  parallel_for(channels.size(), [&](std::size_t i) {
    ChannelNoise& channel = channels[i];
    if (channel.allan.tau.empty()) return;
    if (is_shared || shows_change(channel)) {
      assume_unsteady(channel.allan);
      assume_unsteady(channel.curve);
      if (channel.fit) widen_model(channel.allan, channel.rate_hz, *channel.fit);
    }
    channel.highlights = find_highlights(channel);
  });
}

}  // namespace rigscope::noise
