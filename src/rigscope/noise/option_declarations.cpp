#include "rigscope/noise/option_declarations.hpp"

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/noise/simulate/example_models.hpp"

namespace rigscope {

void declare(OptionSet& set, NoiseOptions& options) {
  using Names = const Option::Cells&;
  set.names(
         "--channels", [&](Names names) { options.channels = names; },
         "Only these channels or markers; * matches any text")
      .shown_as("A,B*");
  set.names(
         "--distance", [&](Names names) { options.distances.push_back(names); },
         "Add the distance of each pair of markers")
      .shown_as("M1,M2")
      .repeated()
      .in_python("distances");
  set.names(
         "--rigid", [&](Names names) { options.rigid_bodies.push_back(names); },
         "Add the rotation and all distances of each rigid body's markers")
      .shown_as("M1,M2,M3")
      .repeated()
      .in_python("rigid_bodies");
  set.quantity("--from", options.from, Dimension::time, "Start this long after the first sample",
               from_zero)
      .in_python("start");
  set.quantity("--to", options.to, Dimension::time, "Stop this long after the first sample")
      .in_python("stop");
  set.texts("--scale", options.scales, "What one raw count is, as in 'g*=0.05deg/s'")
      .shown_as("CHANNELS=SIZE")
      .repeated()
      .in_python("scales")
      .taking(Option::Takes::assignment);

  std::vector<std::pair<std::string_view, Estimator>> estimators;
  for (const Estimator each : all_estimators) estimators.emplace_back(estimator_key(each), each);
  set.toggle("--phase", options.curve.phase,
             "The values are phase: the integral of what is to be analysed");
  set.choice("--estimator", options.curve.estimator, estimators, "The curve's statistic");
  set.quantities("--taus", options.curve.taus, Dimension::time,
                 "The curve's averaging times (default: 15 per decade)", above_zero);
  set.toggle("--no-clean", options.clean, "Keep the outliers", false);
  set.quantity("--hampel-sigma", options.hampel_sigmas, Dimension::none,
               "Use the plain Hampel filter with this threshold; the paper's is 3");
  set.quantity("--hampel-window", options.hampel_half_window, Dimension::time,
               "The filter's reach to each side (default 1s)");
  set.rule([&] { return options.clean || !options.hampel_sigmas; },
           "--no-clean and --hampel-sigma exclude each other");
  set.toggle("--no-fit", options.fit, "Fit no noise model", false);
  set.choice("--solver", options.solver,
             {{"default", NoiseSolver::whittle}, {"anneal-ants", NoiseSolver::anneal_ants}},
             "Fit the spectrum by likelihood, or the curve as the paper does");
  set.integer("--markov-terms", options.terms.markov_terms,
              "Fit exactly this many Markov terms (default: by evidence)", 0, max_markov_terms);
  set.integer("--tones", options.terms.tones,
              "Report at most this many tones; anneal-ants fits exactly so many", 0, 12)
      .in_cpp(from_zero);
  set.quantity("--average", options.average, Dimension::time,
               "Give the standard error of an average this long");
  set.names(
         "--terms", [&](Names names) { options.terms.only = names; },
         "Fit only these: white, flicker, random-walk, blue, violet, markov, phase-markov, tone, "
         "filter")
      .shown_as("A,B");
  set.rule([&] { return options.terms.only.empty() || options.solver == NoiseSolver::whittle; },
           "--terms needs the default --solver");
  set.quantity("--confidence", options.curve.confidence, Dimension::none,
               "Of the curve's band; 0.683 gives one standard deviation", {0, 1, true, true});
  set.toggle("--remove-drift", options.remove_drift,
             "Take a linear drift out first, and report it");
}

void declare(OptionSet& set, CompareOptions& options) {
  set.quantity("--false-alarm", options.false_alarm, Dimension::none,
               "The chance of any finding when nothing changed", {0, 1, true, true});
  set.quantity("--tolerance", options.tolerance, Dimension::none,
               "Ignore changes of the deviation below this fraction", from_zero);
  set.integer("--baseline-count", options.baseline_count,
              "So many results, from the first, are the baseline together", 1);
}

void declare(OptionSet& set, Faults& faults) {
  constexpr Bounds share{.low = 0, .high = 1, .excludes_high = true};
  set.quantity("--spikes", faults.spike_share, Dimension::none, "The share of samples with a spike",
               share);
  set.quantity("--gaps", faults.gap_share, Dimension::none, "The share of samples that are missing",
               share);
  set.quantity("--gap-length", faults.gap_length, Dimension::time, "The gaps' mean length")
      .in_cpp(from_zero);
}

void declare(OptionSet& set, NoiseRecipe& recipe) {
  using Pair = const OptionSet::Numbers&;
  set.quantity("--duration", recipe.duration, Dimension::time,
               "The recording's length (default 1h, or the result's)");
  set.quantity("--rate", recipe.rate_hz, Dimension::frequency,
               "Its rate (default 120Hz, or the result's)")
      .in_python("rate_hz");
  for (const Law law : all_laws) {
    std::string flag = "--" + std::string(law_key(law));
    std::ranges::replace(flag, '_', '-');
    const int place = static_cast<int>(law);
    set.quantity(flag, recipe.laws.at(place), Dimension::none,
                 "h of the one-sided density h f^" + std::to_string(place - 2), from_zero);
  }
  set.tuple(
         "--markov", {Dimension::none, Dimension::time},
         [&](Pair v) { recipe.markov.emplace_back(v[0], v[1]); },
         "Each Gauss-Markov term's q and correlation time")
      .shown_as("Q,TC")
      .repeated();
  set.tuple(
         "--tone", {Dimension::none, Dimension::frequency},
         [&](Pair v) { recipe.tones.emplace_back(v[0], v[1]); },
         "Each tone's amplitude and frequency")
      .shown_as("AMPLITUDE,HZ")
      .repeated()
      .in_python("tones");
  set.integer("--markers", recipe.markers,
              "Make this many markers in mm (default 2, unless terms are given)", 1, 1000);
  set.toggle("--imu", recipe.imu, "Make a gyro and an accelerometer in SI");
  set.rule([&] { return !recipe.imu || !recipe.markers; },
           "--imu and --markers exclude each other");
  declare(set, recipe.faults);
  set.quantity("--drift", recipe.drift, Dimension::none, "Add this change per second", any_sign);
}

NoiseSimulation NoiseRecipe::simulation(const std::optional<NoiseResult>& like,
                                        std::uint64_t seed) const {
  const bool has_terms = !markov.empty() || !tones.empty() || std::ranges::max(laws) > 0;
  const NoiseModel given = exact_model(laws, markov, tones);
  NoiseSimulation chosen;
  if (like) {
    if (has_terms || imu || markers) {
      throw InputError("a result brings its own channels and terms; give it or them, not both");
    }
    chosen = simulation_like(*like);
  } else if (imu) {
    chosen.channels = has_terms ? imu_channels(given, given)
                                : imu_channels(typical_gyro_model(), typical_accelerometer_model());
  } else if (has_terms && !markers) {
    chosen.channels = {{.name = "value", .model = given}};
  } else {
    chosen.channels =
        marker_channels(markers.value_or(2), has_terms ? given : typical_marker_model());
  }
  for (SimulatedChannel& channel : chosen.channels) channel.drift = drift;
  return {chosen.channels, rate_hz.value_or(chosen.rate_hz), duration.value_or(chosen.duration),
          faults, seed};
}

}  // namespace rigscope
