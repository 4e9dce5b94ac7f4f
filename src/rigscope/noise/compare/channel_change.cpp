#include "rigscope/noise/compare/channel_change.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/format.hpp"

namespace rigscope::noise {
namespace {

// The thresholds here are judgements that trade a missed change against a false alarm.
constexpr double fewest_dof = 8;  // Below this, the degrees of freedom themselves are too unsure.
constexpr double same_frequency = 0.01;  // Relative; more than two clocks differ by.
constexpr double doubt_sigmas = 3;       // Standard errors that chance could explain.

struct PointTest {
  double tau = 0;
  double ratio = 0;  ///< Of the variances, after over before.
  double dof_after = 0;
  double dof_before = 0;

  /// Two-sided.
  [[nodiscard]] double p_value() const {
    return 2 * std::min(fisher_tail(ratio, dof_after, dof_before),
                        fisher_tail(1 / ratio, dof_before, dof_after));
  }
  [[nodiscard]] double strength() const {
    return std::abs(std::log(ratio)) / std::sqrt(1 / dof_after + 1 / dof_before);
  }
};

bool same_rate(const ChannelNoise& a, const ChannelNoise& b) {
  return std::abs(a.rate_hz / b.rate_hz - 1) < same_frequency;
}

/// The variance that `before`'s noise would show at the other channel's τ and rate, over what it
/// shows at its own point i.
double carry_over(const ChannelNoise& before, std::size_t i, double tau, double rate_hz) {
  const Curve& curve = before.allan;
  if (before.fit) {
    const NoiseModel& model = before.fit->model;
    const double own = model_allan_variance(model, curve.tau[i], before.rate_hz);
    if (own > 0) return model_allan_variance(model, tau, rate_hz) / own;
  }
  const std::size_t below = i - std::min<std::size_t>(i, 1);
  const std::size_t above = std::min(i + 1, curve.tau.size() - 1);
  if (below == above) return 1;
  const double slope =
      std::log(curve.dev[above] / curve.dev[below]) / std::log(curve.tau[above] / curve.tau[below]);
  return std::pow(tau / curve.tau[i], 2 * slope);
}

/// The τ that both curves reach.
std::vector<PointTest> point_tests(const ChannelNoise& before, const ChannelNoise& after) {
  constexpr double tau_spacing = 1.45;    // About five a decade; closer ones repeat each other.
  constexpr double furthest_match = 0.2;  // In ln τ: how far the baseline is carried over.
  // What a sensor does between its samples is unknown, and shows in the first few of them.
  constexpr double unknown_samples = 2.9;
  constexpr double unknown_filtered_samples = 30;
  double next_tau = 0;
  for (const ChannelNoise* channel : {&before, &after}) {
    if (same_rate(before, after)) break;
    const bool is_filtered = channel->fit && channel->fit->quality.band_limit;
    const double unknown = is_filtered ? unknown_filtered_samples : unknown_samples;
    next_tau = std::max(next_tau, unknown / channel->rate_hz);
  }
  std::vector<PointTest> tests;
  for (std::size_t j = 0; j < after.allan.tau.size(); ++j) {
    const double tau = after.allan.tau[j];
    const auto distance = [&](double other) { return std::abs(std::log(other / tau)); };
    const auto nearest = std::ranges::min_element(before.allan.tau, {}, distance);
    if (tau < next_tau || distance(*nearest) > furthest_match) continue;
    const auto i = static_cast<std::size_t>(nearest - before.allan.tau.begin());
    const double expected = square(before.allan.dev[i]) * carry_over(before, i, tau, after.rate_hz);
    const PointTest test{tau, square(after.allan.dev[j]) / expected, after.allan.dof[j],
                         before.allan.dof[i]};
    if (std::min(test.dof_after, test.dof_before) < fewest_dof || !(test.ratio > 0) ||
        std::isinf(test.ratio))
      continue;
    tests.push_back(test);
    next_tau = tau_spacing * tau;
  }
  return tests;
}

bool same_tone(const Tone& a, const Tone& b) {
  const double slack = same_frequency * a.frequency.value +
                       doubt_sigmas * (a.frequency.deviation() + b.frequency.deviation());
  return std::abs(a.frequency.value - b.frequency.value) < slack;
}

struct Cause {
  std::string key;
  std::string sentence;
};

/// The term of `noisier` that gains most over its like in `quieter`, at τ.
Cause find_cause(const ChannelNoise& noisier, const ChannelNoise& quieter, double tau,
                 bool is_worse) {
  if (!noisier.fit || !quieter.fit) return {};
  const NoiseModel& more = noisier.fit->model;
  const NoiseModel& less = quieter.fit->model;
  const double rate_hz = noisier.rate_hz;
  const std::string_view changed = is_worse ? "grew" : "fell";
  Cause cause;
  double largest = 0;
  const auto consider = [&](double gain, std::string_view key, std::string sentence) {
    if (gain <= largest) return;
    largest = gain;
    cause = {std::string(key), " " + std::move(sentence)};
  };
  for (const Law law : all_laws) {
    consider((more[law].value - less[law].value) * law_allan_variance(law, tau, rate_hz),
             law_key(law), fmt::format("Mostly the {} noise {}.", law_name(law), changed));
  }
  const auto variance = [&](const MarkovTerm& term) {
    return square(term.q.value) * markov_allan_variance(term.tc.value, tau, rate_hz);
  };
  for (const MarkovTerm& term : more.markov) {
    constexpr double same_log_tc = 0.9;  // Within a factor of 2.5, it is the same term.
    double matched = 0;
    for (const MarkovTerm& other : less.markov) {
      if (std::abs(std::log(other.tc.value / term.tc.value)) < same_log_tc)
        matched += variance(other);
    }
    const bool is_new = matched == 0;
    consider(variance(term) - matched, is_new && is_worse ? "new_markov" : "markov",
             fmt::format("{} Markov term with Tc = {} s and q = {} {}.",
                         is_new && is_worse ? "A new" : "The", format_estimate(term.tc),
                         format_estimate(term.q),
                         !is_new    ? changed
                         : is_worse ? "has appeared"
                                    : "is gone"));
  }
  for (const Tone& tone : more.periodic) {
    double power = square(tone.amplitude.value);
    for (const Tone& other : less.periodic)
      power -= same_tone(tone, other) ? square(other.amplitude.value) : 0;
    consider(power * tone_allan_variance(tone.frequency.value, tau, rate_hz), "tone",
             fmt::format("Mostly the tone at {} {}.",
                         format_quantity(tone.frequency.value, "Hz", 4), changed));
  }
  return cause;
}

Finding describe_range(const ChannelNoise& before, const ChannelNoise& after,
                       std::span<const PointTest> range) {
  const PointTest& clearest = *std::ranges::max_element(range, {}, &PointTest::strength);
  // The cause is sought where the change is surely largest, which is its peak.
  const PointTest& peak = *std::ranges::max_element(range, {}, [](const PointTest& test) {
    return std::abs(std::log(test.ratio)) * (1 - doubt_sigmas / test.strength());
  });
  const bool is_worse = clearest.ratio > 1;
  const auto bound = [&](double p) {
    return std::sqrt(peak.ratio / fisher_quantile(p, peak.dof_after, peak.dof_before));
  };
  const Estimate ratio{std::sqrt(peak.ratio), bound(0.975), bound(0.025)};
  const Cause cause = is_worse ? find_cause(after, before, peak.tau, true)
                               : find_cause(before, after, peak.tau, false);
  const std::string scale = range.size() == 1 ? format_duration(peak.tau)
                                              : format_duration(range.front().tau) + " to " +
                                                    format_duration(range.back().tau);
  return {.kind = is_worse ? "worse" : "better",
          .cause = cause.key,
          .message = fmt::format("{} at τ = {}. The deviation at {} is {} times as large.{}",
                                 is_worse ? "noisier" : "quieter", scale, format_duration(peak.tau),
                                 format_estimate(ratio), cause.sentence),
          .ratio = ratio,
          .tau_from = range.front().tau,
          .tau_to = range.back().tau};
}

/// Tones of `louder` that `other` lacks or has far weaker.
void add_tone_changes(const ChannelNoise& louder, const ChannelNoise& other, bool is_worse,
                      std::vector<Finding>& findings) {
  constexpr double beyond_chance = 6;       // Standard errors.
  constexpr double least_ratio = 1.25;      // Of amplitudes: a real tone is seldom steadier.
  constexpr double alias_likeness = 0.2;    // Relative; an alias keeps its amplitude.
  constexpr double detection_margin = 1.5;  // Nearer the limit, the other may just have missed it.
  for (const Tone& tone : louder.fit->model.periodic) {
    const auto& others = other.fit->model.periodic;
    const auto match =
        std::ranges::find_if(others, [&](const Tone& t) { return same_tone(tone, t); });
    const Estimate& size = tone.amplitude;
    const std::string frequency = format_quantity(tone.frequency.value, "Hz", 4);
    Finding finding{.kind = is_worse ? "worse" : "better", .cause = "tone"};
    if (match == others.end()) {
      // At another rate, the other recording may hold the same tone under an alias.
      const bool could_be_alias =
          !same_rate(louder, other) && std::ranges::any_of(others, [&](const Tone& t) {
            return std::abs(t.amplitude.value / size.value - 1) < alias_likeness;
          });
      const double limit =
          least_detectable_tone(other.fit->model, other.spectrum, tone.frequency.value);
      if (could_be_alias || size.value < beyond_chance * size.deviation() ||
          !(size.low > detection_margin * limit))
        continue;
      if (is_worse) finding.cause = "new_tone";
      finding.message =
          fmt::format("{} tone at {}, of amplitude {}{}{}{}.", is_worse ? "a new" : "the",
                      frequency, format_estimate(size), louder.unit.empty() ? "" : " ", louder.unit,
                      is_worse ? "" : ", is gone");
    } else {
      const double error = std::hypot(size.deviation() / size.value,
                                      match->amplitude.deviation() / match->amplitude.value);
      const double change = std::log(size.value / match->amplitude.value);
      if (change < std::max(std::log(least_ratio), beyond_chance * error)) continue;
      finding.ratio = Estimate{1, std::exp(-z95 * error), std::exp(z95 * error)}.scaled(
          std::exp(is_worse ? change : -change));
      finding.message = fmt::format("the tone at {} is {} times as strong.", frequency,
                                    format_estimate(*finding.ratio));
    }
    findings.push_back(std::move(finding));
  }
}

}  // namespace

std::vector<Finding> channel_changes(const ChannelNoise& before, const ChannelNoise& after,
                                     double false_alarm, double tolerance) {
  const std::vector<PointTest> tests = point_tests(before, after);
  if (tests.empty()) {
    return {{.kind = "not_compared",
             .message = "the two curves share no τ with enough data; record for longer."}};
  }
  constexpr double curve_share = 0.8;  // The rest is for the tones and the error of the dof.
  constexpr int longest_break = 3;     // Points that a range looks ahead for its next one.
  const double level =
      curve_share * false_alarm / static_cast<double>(tests.size());  // Bonferroni.
  const auto direction = [&](const PointTest& test) {
    const bool matters = std::abs(std::log(test.ratio)) / 2 > std::log1p(tolerance);
    return !matters || test.p_value() > level ? 0 : test.ratio > 1 ? 1 : -1;
  };
  std::vector<Finding> findings;
  for (auto first = tests.begin(); first != tests.end();) {
    const int sign = direction(*first);
    auto end = first + 1;
    // A range runs on to the last significant point that no opposite one separates from it.
    for (auto next = end; sign != 0 && next != tests.end() && next < end + longest_break &&
                          direction(*next) != -sign;
         ++next) {
      if (direction(*next) == sign) end = next + 1;
    }
    if (sign != 0) findings.push_back(describe_range(before, after, {first, end}));
    first = end;
  }
  if (before.fit && after.fit) {
    add_tone_changes(after, before, true, findings);
    add_tone_changes(before, after, false, findings);
  }
  return findings;
}

}  // namespace rigscope::noise
