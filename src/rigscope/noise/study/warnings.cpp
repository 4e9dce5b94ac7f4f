#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/curve/variation.hpp"
#include "rigscope/noise/study/channel.hpp"

namespace rigscope::noise {
namespace {

// Judgements of what is worth a warning.
constexpr double fewest_correlation_times = 20;  // In the recording; tc then errs by a third.
constexpr double advised_correlation_times = 100;
constexpr double vague_ratio = 9;  // Of an interval's ends: a factor of 3 in deviation.
constexpr double outlier_share = 0.02;
constexpr std::size_t missing_one_in = 5;

std::string misfit(const ChannelNoise& channel) {
  const FitQuality& quality = channel.fit->quality;
  const bool drifts =
      !channel.drift &&
      std::ranges::count(channel.timeline.events, NoiseEvent::Kind::drift, &NoiseEvent::kind) > 0;
  std::string text = "the model does not fit.";
  if (quality.dispersion > 1) {
    text += fmt::format(
        " Near {} the spectrum of {} is {} times the model's, and the intervals are widened to "
        "allow for that.",
        format_quantity(quality.worst_frequency, "Hz", 2), channel.name,
        format_number(quality.worst_ratio));
  }
  if (quality.worst_tau) {
    text += fmt::format(" At τ = {} the model of {} is {} times the curve.",
                        format_duration(*quality.worst_tau), channel.name,
                        format_number(quality.curve_ratio));
    const Curve& allan = channel.allan;
    const auto at = std::ranges::find(allan.tau, *quality.worst_tau) - allan.tau.begin();
    if (quality.dispersion == 1 &&
        std::abs(std::log(quality.curve_ratio)) < 1.5 * std::log(allan.high[at] / allan.dev[at]))
      return text +
             " The curve is so unsure there that this may be chance; a longer recording would tell";
  }
  return text + (drifts ? " Try --remove-drift" : " Trust the curve over the coefficients");
}

std::string unresolved_term(const ChannelNoise& channel) {
  const NoiseModel& model = channel.fit->model;
  const auto advice = [&](const std::string& term, double needed) {
    return fmt::format(
        "the recording is too short to pin down the slowest noise, such as the {} of {}. Record "
        "for {} or more",
        term, channel.name, format_duration(needed));
  };
  for (const auto& [q, tc] : model.markov) {
    if (tc.value > channel.duration() / fewest_correlation_times)
      return advice("Markov term", advised_correlation_times * tc.value);
  }
  for (const Law law : {Law::random_walk, Law::flicker}) {
    if (model[law].value > 0 && model[law].high > vague_ratio * model[law].low) {
      return advice(law_name(law) + " term", 5 * channel.duration());
    }
  }
  return "";
}

std::string dropped_taus(const ChannelNoise& channel, const CurveOptions& options) {
  std::vector<std::string> dropped;
  for (const double tau : options.taus) {
    const auto is_near = [&](double found) {
      return std::abs(found - tau) * channel.rate_hz <= 0.500001;
    };
    if (std::ranges::none_of(channel.curve.tau, is_near)) dropped.push_back(format_duration(tau));
  }
  if (dropped.empty() || channel.allan.tau.empty()) return "";
  return fmt::format(
      "τ = {} is left out: it is below one sample, or the recording is too short for it",
      list_some(dropped));
}

/// What is wrong with a channel: one entry for each kind of trouble, empty if it does not have it.
std::vector<std::string> troubles(const ChannelNoise& channel, const NoiseOptions& options) {
  std::vector<std::string> found;
  const auto say = [&](bool holds, std::string text) {
    found.push_back(holds ? std::move(text) : "");
  };
  const bool is_still = channel.status == ChannelStatus::still;
  const bool has_curve = !channel.allan.tau.empty();
  say(channel.status == ChannelStatus::moving,
      "moving rather than still, so the results describe the motion. Choose a still part with "
      "--from and --to, or use --distance between markers on a rigid body");
  say(channel.status == ChannelStatus::constant, "constant, so there is no noise to measure");
  say(channel.status == ChannelStatus::empty, "every sample is missing");
  say(channel.status == ChannelStatus::too_short, "too few successive samples to measure anything");
  say(options.fit && !channel.fit && channel.fit_failure.empty() && has_curve,
      "the recording is too short for a noise model; record at least a few hundred samples");
  found.push_back(channel.fit_failure);
  const FitQuality quality = is_still && channel.fit ? channel.fit->quality : FitQuality();
  found.push_back(quality.fits ? "" : misfit(channel));
  const bool is_filtered = is_still && channel.fit && channel.fit->model.filter;
  say(is_filtered,
      fmt::format("the data looks filtered or resampled. The model includes a low-pass, at {} for "
                  "{}, and its terms are the noise ahead of that",
                  format_quantity(is_filtered ? channel.fit->model.filter->cutoff.value : 0, "Hz"),
                  channel.name));
  say(is_still && is_unsteady(channel.allan),
      "the noise level is not steady: parts of the recording differ by more than chance. The "
      "intervals are widened to allow for that");
  found.push_back(is_still && channel.fit ? unresolved_term(channel) : "");
  const double share = static_cast<double>(channel.outliers) / static_cast<double>(channel.samples);
  say(share > outlier_share && channel.status != ChannelStatus::moving,
      fmt::format(
          "many samples were taken for outliers ({}% of {}). {}", format_number(100 * share, 2),
          channel.name,
          options.hampel_sigmas
              ? "The plain Hampel filter flattens quantised data; try without --hampel-sigma"
              : "If they belong to the noise, use --no-clean"));
  say(has_curve && missing_one_in * channel.missing >= channel.samples,
      fmt::format("many samples are missing ({} of {} in {})", format_count(channel.missing),
                  format_count(channel.samples), channel.name));
  say(is_still && !options.curve.phase && channel.sd <= channel.step / 2,
      fmt::format("the noise is smaller than the data's resolution ({} in {}), so rounding shapes "
                  "the result",
                  format_quantity(channel.step, channel.unit), channel.name));
  found.push_back(dropped_taus(channel, options.curve));
  return found;
}

}  // namespace

std::vector<std::string> noise_warnings(const std::vector<ChannelNoise>& channels,
                                        const NoiseOptions& options) {
  std::map<std::size_t, std::vector<std::string>> names;
  std::map<std::size_t, std::string> first_text;
  for (const ChannelNoise& channel : channels) {
    const std::vector<std::string> texts = troubles(channel, options);
    for (std::size_t kind = 0; kind < texts.size(); ++kind) {
      if (texts[kind].empty()) continue;
      names[kind].push_back(channel.name);
      first_text.emplace(kind, texts[kind]);
    }
  }
  std::vector<std::string> warnings;
  for (const auto& [kind, text] : first_text)
    warnings.push_back(list_some(names[kind]) + ": " + text);
  return warnings;
}

}  // namespace rigscope::noise
