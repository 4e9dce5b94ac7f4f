#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/study/channel.hpp"

namespace rigscope::noise {
namespace {

// Judgements of what is worth a warning.
constexpr double fewest_correlation_times = 20;  // In the recording; tc then errs by a third.
constexpr double advised_correlation_times = 100;
constexpr double vague_ratio = 9;  // Of an interval's ends: a factor of 3 in deviation.
constexpr double outlier_share = 0.02;
constexpr std::size_t missing_one_in = 5;

/// Says what is wrong with a channel, or nothing.
using Check = std::function<std::string(const ChannelNoise&)>;

bool has_still_model(const ChannelNoise& channel) {
  return channel.status == ChannelStatus::still && channel.fit;
}

Check has_status(ChannelStatus status, const std::string& message) {
  return [=](const ChannelNoise& channel) { return channel.status == status ? message : ""; };
}

std::string misfit(const ChannelNoise& channel) {
  if (!has_still_model(channel) || channel.fit->quality.fits) return "";
  const FitQuality& quality = channel.fit->quality;
  return fmt::format(
      "the model does not fit. Near {} the spectrum of {} is {} times the model's. The intervals "
      "are widened to allow for that; trust the curve over the coefficients",
      format_quantity(quality.worst_frequency, "Hz", 2), channel.name,
      format_number(quality.worst_ratio));
}

std::string filtered(const ChannelNoise& channel) {
  if (!has_still_model(channel) || !channel.fit->quality.band_limit) return "";
  return fmt::format(
      "the data looks filtered or resampled. The model is of the noise ahead of the filter, fitted "
      "below {} for {}, so it differs from the curve at the shortest τ",
      format_quantity(*channel.fit->quality.band_limit, "Hz"), channel.name);
}

std::string unresolved_term(const ChannelNoise& channel) {
  if (!has_still_model(channel)) return "";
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

std::string many_outliers(const ChannelNoise& channel, const NoiseOptions& options) {
  const double share = static_cast<double>(channel.outliers) / static_cast<double>(channel.samples);
  if (!(share > outlier_share) || channel.status == ChannelStatus::moving) return "";
  return fmt::format(
      "many samples were taken for outliers ({}% of {}). {}", format_number(100 * share, 2),
      channel.name,
      options.hampel_sigmas
          ? "The plain Hampel filter flattens quantised data; try without --hampel-sigma"
          : "If they belong to the noise, use --no-clean");
}

std::string mostly_missing(const ChannelNoise& channel) {
  if (channel.allan.tau.empty() || missing_one_in * channel.missing < channel.samples) return "";
  return fmt::format("many samples are missing ({} of {} in {})", format_count(channel.missing),
                     format_count(channel.samples), channel.name);
}

std::string coarsely_quantised(const ChannelNoise& channel) {
  if (channel.status != ChannelStatus::still || channel.sd > channel.step / 2) return "";
  return fmt::format(
      "the noise is smaller than the data's resolution ({} in {}), so rounding shapes the result",
      format_quantity(channel.step, channel.unit), channel.name);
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

}  // namespace

std::vector<std::string> noise_warnings(const std::vector<ChannelNoise>& channels,
                                        const NoiseOptions& options) {
  const std::vector<Check> checks{
      has_status(
          ChannelStatus::moving,
          "moving rather than still, so the results describe the motion. Choose a still part with "
          "--from and --to, or use --distance between markers on a rigid body"),
      has_status(ChannelStatus::constant, "constant, so there is no noise to measure"),
      has_status(ChannelStatus::empty, "every sample is missing"),
      has_status(ChannelStatus::too_short, "too few successive samples to measure anything"),
      [&](const ChannelNoise& channel) {
        const bool lacks_model = options.fit && !channel.fit && channel.fit_failure.empty() &&
                                 !channel.allan.tau.empty();
        return lacks_model ? "the recording is too short for a noise model; record at least a few "
                             "hundred samples"
                           : "";
      },
      &ChannelNoise::fit_failure,
      misfit,
      filtered,
      unresolved_term,
      [&](const ChannelNoise& channel) { return many_outliers(channel, options); },
      mostly_missing,
      [&](const ChannelNoise& channel) {
        return options.curve.phase ? "" : coarsely_quantised(channel);
      },
      [&](const ChannelNoise& channel) { return dropped_taus(channel, options.curve); },
  };
  std::vector<std::string> warnings;
  for (const Check& check : checks) {
    std::vector<std::string> names;
    std::string message;
    for (const ChannelNoise& channel : channels) {
      const std::string own = check(channel);
      if (own.empty()) continue;
      names.push_back(channel.name);
      if (message.empty()) message = own;
    }
    if (!names.empty()) warnings.push_back(list_some(names) + ": " + message);
  }
  return warnings;
}

}  // namespace rigscope::noise
