#include "rigscope/noise/compare/channel_change.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/curve/variation.hpp"

namespace rigscope::noise {
namespace {

// The thresholds here are judgements that trade a missed change against a false alarm.
constexpr double fewest_dof = 8;  // Below this, the degrees of freedom themselves are too unsure.
constexpr double same_frequency = 0.01;  // Relative; more than two clocks differ by.
constexpr double doubt_sigmas = 3;       // Standard errors that chance could explain.

struct PointTest {
  double tau = 0;
  double ratio = 0;      ///< Of the variances, after over before.
  double dof_after = 0;  ///< Fewer than those of steady noise, by how each side varies.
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

/// What one result says of the Allan variance at a τ.
struct Reading {
  double variance = 0;
  double dof = 0;
  double variation = missing_value;  ///< An older result does not tell.
};

/// The relative change of the deviation at τ when the wandering tones move by their spread. They
/// are compared by themselves, and where they sit on a given day is no change of the noise.
double tone_variation(const ChannelNoise& channel, std::size_t i) {
  constexpr double power_variation = 0.2;
  double change = 0;
  for (const Tone& tone : channel.fit ? channel.fit->model.periodic : std::vector<Tone>()) {
    if (!wanders(tone, channel)) continue;
    const auto moved = [&](double spreads) {
      const double spread = tone.frequency.deviation();
      return allan_variance_of(
          {tone.amplitude,
           Estimate::from_deviation(tone.frequency.value + spreads * spread, spread)},
          channel.allan.tau[i], channel.rate_hz);
    };
    change += std::hypot(moved(0.5) - moved(-0.5), power_variation * moved(0));
  }
  return change / (2 * square(channel.allan.dev[i]));
}

Reading reading_at(const ChannelNoise& channel, std::size_t i) {
  const Curve& curve = channel.allan;
  return {square(curve.dev[i]), curve.dof[i],
          curve.variation.empty() ? missing_value
                                  : std::hypot(curve.variation[i], tone_variation(channel, i))};
}

/// A baseline's reading, carried over to the τ and rate of `after`; nothing if it cannot tell.
std::optional<Reading> expected_reading(const ChannelNoise& before, const ChannelNoise& after,
                                        double tau) {
  constexpr double furthest_match = 0.2;  // In ln τ: how far the baseline is carried over.
  // What a sensor does between its samples is unknown, and shows in the first few of them.
  constexpr double unknown_samples = 2.9;
  constexpr double unknown_filtered_samples = 30;
  for (const ChannelNoise* channel : {&before, &after}) {
    const bool is_filtered = channel->fit && channel->fit->quality.band_limit;
    const double unknown = is_filtered ? unknown_filtered_samples : unknown_samples;
    if (!same_rate(before, after) && tau < unknown / channel->rate_hz) return std::nullopt;
  }
  const auto distance = [&](double other) { return std::abs(std::log(other / tau)); };
  const auto nearest = std::ranges::min_element(before.allan.tau, {}, distance);
  if (nearest == before.allan.tau.end() || distance(*nearest) > furthest_match) return std::nullopt;
  const auto i = static_cast<std::size_t>(nearest - before.allan.tau.begin());
  Reading reading = reading_at(before, i);
  if (*nearest != tau || before.rate_hz != after.rate_hz)
    reading.variance *= carry_over(before, i, tau, after.rate_hz);
  if (reading.dof < fewest_dof || !(reading.variance > 0)) return std::nullopt;
  return reading;
}

/// How much of the noisier side's variation counts. A fault that comes and goes varies a lot, and
/// must not excuse itself by that, least of all beside a steady result. Slow noise does come in
/// episodes, though, so more is excused where there are few terms.
double most_excused(double quieter_variation, double dof) {
  constexpr double few_dof = 200;
  constexpr double for_episodes = 0.3;
  constexpr double beside_steady = 0.02;
  constexpr double beside_unsteady = 0.2;
  if (quieter_variation == 0) return beside_steady + for_episodes / (1 + square(dof / few_dof));
  return std::max(quieter_variation, beside_unsteady + for_episodes / (1 + dof / few_dof));
}

/// Tests a reading against the mean of the baselines', at about the significance `level`.
PointTest point_test(double tau, const std::vector<Reading>& baselines, const Reading& after,
                     double level) {
  constexpr double variation_doubt = 1.25;  // It rests on four quarters, and has heavy tails.
  constexpr double prior_days = 4;          // A few days' spread is not taken as wholly unknown.
  const auto days = static_cast<double>(baselines.size());
  std::vector<double> logarithms;
  double inverse_dof = 0;
  double within = 0;
  for (const Reading& each : baselines) {
    logarithms.push_back(std::log(each.variance) / 2);
    inverse_dof += 1 / each.dof / days;
    within +=
        square(std::fmax(0, std::isnan(each.variation) ? after.variation : each.variation)) / days;
  }
  const Moments spread = moments(logarithms);
  const double between = std::sqrt(std::max(0.0, square(spread.sd) - inverse_dof / 2)) *
                         student_quantile(level / 2, days - 1 + prior_days) /
                         normal_quantile(level / 2);
  const double ratio = after.variance / std::exp(2 * spread.mean);
  double of_baseline = std::sqrt(within);
  double of_after = std::isnan(after.variation) ? of_baseline : after.variation;
  double& of_noisier = ratio > 1 ? of_after : of_baseline;
  of_noisier = std::min(of_noisier, most_excused(ratio > 1 ? of_baseline : of_after, after.dof));
  return {tau, ratio, effective_dof(after.dof, std::max(variation_doubt * of_after, between)),
          days * effective_dof(1 / inverse_dof, std::max(variation_doubt * of_baseline, between))};
}

/// At the τ that `after` and most baselines reach.
std::vector<PointTest> point_tests(std::span<const ChannelNoise* const> baselines,
                                   const ChannelNoise& after, double false_alarm) {
  constexpr double tau_spacing = 1.45;  // About five a decade; closer ones repeat each other.
  std::vector<PointTest> tests;
  for (std::size_t j = 0; j < after.allan.tau.size(); ++j) {
    const double tau = after.allan.tau[j];
    const Reading found = reading_at(after, j);
    if ((!tests.empty() && tau < tau_spacing * tests.back().tau) || found.dof < fewest_dof ||
        !(found.variance > 0))
      continue;
    std::vector<Reading> expected;
    for (const ChannelNoise* before : baselines) {
      if (const auto reading = expected_reading(*before, after, tau)) expected.push_back(*reading);
    }
    if (2 * expected.size() <= baselines.size()) continue;
    if (const PointTest test = point_test(tau, expected, found, false_alarm);
        std::isnormal(test.ratio))
      tests.push_back(test);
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
  const auto phase_variance = [&](const NoiseModel& model) {
    return model_allan_variance({.phase_markov = model.phase_markov}, tau, rate_hz);
  };
  consider(phase_variance(more) - phase_variance(less), "phase_markov",
           fmt::format("Mostly the Markov noise in the phase {}.", changed));
  for (const Tone& tone : more.periodic) {
    double gain = allan_variance_of(tone, tau, rate_hz);
    for (const Tone& other : less.periodic)
      gain -= same_tone(tone, other) ? allan_variance_of(other, tau, rate_hz) : 0;
    consider(gain, "tone",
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

/// The amplitude of all that the channel's spectrum holds above its noise model in the tone's band.
/// A wandering tone may have been there without standing out enough to be reported.
double unexplained_amplitude(const ChannelNoise& channel, const Tone& tone) {
  const std::vector<SpectralBin>& bins = channel.spectrum.bins;
  double power = 0;
  for (std::size_t b = 1; b + 1 < bins.size(); ++b) {
    if (bins[b + 1].frequency < tone.frequency.low || bins[b - 1].frequency > tone.frequency.high)
      continue;
    const double excess =
        bins[b].density - model_density(channel.fit->model, bins[b].frequency, channel.rate_hz);
    const double width = bins[b].dof / (2 * channel.duration());
    power += (excess + z95 * bins[b].density * std::sqrt(2 / bins[b].dof)) * width;
  }
  return std::sqrt(2 * std::max(power, 0.0));
}

/// A finding if `other` lacks this tone of `louder`, or has it far weaker.
std::optional<Finding> tone_change(const Tone& tone, const ChannelNoise& louder,
                                   const ChannelNoise& other, bool is_worse) {
  constexpr double beyond_chance = 6;         // Standard errors.
  constexpr double least_ratio = 1.25;        // Of amplitudes: a real tone is seldom steadier, ...
  constexpr double least_unsteady_ratio = 2;  // ... nor this, where the noise itself is not steady.
  constexpr double alias_likeness = 0.2;      // Relative; an alias keeps its amplitude.
  constexpr double detection_margin = 1.5;  // Nearer the limit, the other may just have missed it.
  if (!other.fit) return std::nullopt;
  const auto& others = other.fit->model.periodic;
  const Estimate& size = tone.amplitude;
  const std::string frequency = format_quantity(tone.frequency.value, "Hz", 4);
  Finding finding{.kind = is_worse ? "worse" : "better", .cause = "tone"};
  double power = 0;  // One wandering tone may show as several in the other.
  double power_error = 0;
  for (const Tone& like : others) {
    if (!same_tone(tone, like)) continue;
    power += square(like.amplitude.value);
    power_error = std::hypot(power_error, 2 * like.amplitude.value * like.amplitude.deviation());
  }
  const bool varies = is_unsteady(louder.allan) || is_unsteady(other.allan);
  if (power == 0) {
    // At another rate, the other recording may hold the same tone under an alias.
    const bool could_be_alias =
        !same_rate(louder, other) && std::ranges::any_of(others, [&](const Tone& t) {
          return std::abs(t.amplitude.value / size.value - 1) < alias_likeness;
        });
    double limit = least_detectable_tone(other.fit->model, other.spectrum, tone.frequency.value);
    if (wanders(tone, louder)) limit = std::max(limit, unexplained_amplitude(other, tone));
    if (could_be_alias || size.value < beyond_chance * size.deviation() ||
        !(size.low > (varies ? least_unsteady_ratio : detection_margin) * limit))
      return std::nullopt;
    if (is_worse) finding.cause = "new_tone";
    finding.message =
        fmt::format("{} tone at {}, of amplitude {}{}{}{}.", is_worse ? "a new" : "the", frequency,
                    format_estimate(size), louder.unit.empty() ? "" : " ", louder.unit,
                    is_worse ? "" : ", is gone");
    return finding;
  }
  const double error = std::hypot(size.deviation() / size.value, power_error / (2 * power));
  const double change = std::log(size.value / std::sqrt(power));
  if (change <
      std::max(std::log(varies ? least_unsteady_ratio : least_ratio), beyond_chance * error))
    return std::nullopt;
  finding.ratio = Estimate{1, std::exp(-z95 * error), std::exp(z95 * error)}.scaled(
      std::exp(is_worse ? change : -change));
  finding.message = fmt::format("the tone at {} is {} times as strong.", frequency,
                                format_estimate(*finding.ratio));
  return finding;
}

/// A tone has changed only if it differs from every baseline's. Its harmonics then go unsaid.
void add_tone_changes(std::span<const ChannelNoise* const> baselines, const ChannelNoise& after,
                      bool is_worse, std::vector<Finding>& findings) {
  const ChannelNoise& louder = is_worse ? after : *baselines.front();
  if (!louder.fit) return;
  const auto change = [&](const Tone& tone) -> std::optional<Finding> {
    for (const ChannelNoise* other : baselines.subspan(1)) {
      // To have gone or fallen, a tone must have been in every baseline.
      if (tone_change(tone, louder, *other, is_worse).has_value() != is_worse) return std::nullopt;
    }
    return tone_change(tone, louder, is_worse ? *baselines.front() : after, is_worse);
  };
  for (const ToneFamily& family : tone_families(louder.fit->model.periodic, louder.rate_hz)) {
    std::optional<Finding> finding = change(family.fundamental);
    for (const ToneFamily::Harmonic& harmonic : family.harmonics) {
      if (!finding) finding = change(harmonic.tone);
    }
    if (finding) findings.push_back(std::move(*finding));
  }
}

}  // namespace

std::vector<Finding> channel_changes(std::span<const ChannelNoise* const> baselines,
                                     const ChannelNoise& after, double false_alarm,
                                     double tolerance) {
  const std::vector<PointTest> tests = point_tests(baselines, after, false_alarm);
  if (tests.empty()) {
    return {{.kind = "not_compared",
             .message = "the two curves share no τ with enough data; record for longer."}};
  }
  // Neighbouring tests share most of their data, so they count as fewer; but some of the chance is
  // left for the tones and the error of the dof.
  constexpr double curve_share = 1.2;
  constexpr int longest_break = 3;  // Points that a range looks ahead for its next one.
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
    if (sign != 0) findings.push_back(describe_range(*baselines.front(), after, {first, end}));
    first = end;
  }
  for (const bool is_worse : {true, false}) add_tone_changes(baselines, after, is_worse, findings);
  return findings;
}

}  // namespace rigscope::noise
