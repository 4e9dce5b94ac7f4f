// Monte Carlo checks of the noise job. Usage: noise_accuracy STUDY [TRIALS [FIRST_SEED]]

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <functional>
#include <map>

#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/compare.hpp"
#include "rigscope/noise/curve_fit.hpp"
#include "rigscope/noise/imu_figures.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/noise/simulate/trials.hpp"

namespace {

using namespace rigscope;
constexpr double hour = 3600;
constexpr double rate_hz = 120;

struct Trials {
  std::size_t count;
  std::uint64_t first_seed;

  template <class Trial>
  [[nodiscard]] auto run(const Trial& trial) const {
    std::vector<decltype(trial(std::uint64_t{}))> results(count);
    parallel_for(count, [&](std::size_t i) { results[i] = trial(first_seed + i); });
    return results;
  }
};

NoiseModel published(std::uint64_t seed) {
  static const std::vector<NoiseModel> models = published_marker_models();
  return models[seed % models.size()];
}

double percent(const std::vector<double>& flags) { return 100 * moments(flags).mean; }

double flag(bool value) { return value ? 1 : 0; }

/// A channel in which flicker noise counts, and one in which violet noise does.
NoiseModel with_rarer_laws(std::uint64_t seed) {
  return seed % 2 == 0 ? exact_model({1e-9, 2e-7, 1e-6, 0, 0})
                       : exact_model({1e-8, 0, 1e-6, 0, 1e-8});
}

void coverage_of(const Trials& trials, NoiseModel (*model)(std::uint64_t)) {
  std::map<std::string, std::vector<double>> held;
  std::map<std::string, std::vector<double>> errors;
  std::vector<double> dominant_white;
  const auto channels =
      trials.run([&](std::uint64_t seed) { return run_trial(model(seed), hour, seed); });
  std::vector<double> curve_held;
  std::vector<double> misfits;
  std::vector<double> unsteady;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    const NoiseModel truth = model(trials.first_seed + i);
    const Curve& curve = channels[i].allan;
    for (std::size_t k = 0; k < curve.tau.size(); ++k) {
      const double dev = std::sqrt(model_allan_variance(truth, curve.tau[k], rate_hz));
      curve_held.push_back(flag(curve.low[k] <= dev && dev <= curve.high[k]));
    }
    misfits.push_back(flag(!channels[i].fit->quality.fits));
    unsteady.push_back(flag(curve.variation.front() > 0));
    for (const CoefficientScore& score :
         score_resolvable(truth, channels[i].fit->model, channels[i].spectrum)) {
      for (const std::string& name : {score.name, std::string("all")}) {
        held[name].push_back(flag(score.is_held()));
        errors[name].push_back(score.relative_error());
      }
      const double share = truth[Law::white].value * law_allan_variance(Law::white, 0, rate_hz) /
                           model_allan_variance(truth, 0, rate_hz);
      if (score.name == "white" && share > 0.9) dominant_white.push_back(score.relative_error());
    }
  }
  fmt::print("| Coefficient | Cases | 95% interval holds | Median error |\n|---|---|---|---|\n");
  for (const auto& [name, flags] : held) {
    fmt::print("| {} | {} | {:.1f}% | {:.2g}% |\n", name, flags.size(), percent(flags),
               100 * median(errors[name]));
  }
  fmt::print(
      "\nMedian error of h₀ where white noise is over 90% of the variance at one frame: {:.2f}% "
      "({} channels).\n",
      100 * median(dominant_white), dominant_white.size());
  fmt::print(
      "The curve's band holds {:.1f}%; {:.1f}% are said not to fit, and {:.1f}% not to be "
      "steady.\n",
      percent(curve_held), percent(misfits), percent(unsteady));
}

void coverage(const Trials& trials) { coverage_of(trials, published); }

void laws(const Trials& trials) { coverage_of(trials, with_rarer_laws); }

void white(const Trials& trials) {
  const NoiseModel truth = exact_model({0, 0, 1e-6, 0, 0});
  std::vector<double> invented;
  std::vector<double> held;
  std::vector<double> flagged;
  for (const ChannelNoise& channel :
       trials.run([&](std::uint64_t seed) { return run_trial(truth, hour, seed); })) {
    invented.push_back(flag(term_count(channel.fit->model) > 1));
    held.push_back(flag(channel.fit->model[Law::white].contains(truth[Law::white].value)));
    flagged.push_back(flag(!channel.fit->quality.fits || !channel.timeline.events.empty()));
  }
  fmt::print(
      "Of {} pure white channels, {:.1f}% get an invented term and {:.1f}% a false event or "
      "misfit; the interval of h₀ holds in {:.1f}%.\n",
      trials.count, percent(invented), percent(flagged), percent(held));
}

void solvers(const Trials& trials) {
  using Solve = std::function<NoiseModel(const ChannelNoise&)>;
  const auto on_curve = [](CurveSolver solver) -> Solve {
    return [solver](const ChannelNoise& channel) {
      CurveFitOptions options = terms_like(channel.fit->model);  // The same for all solvers.
      options.solver = solver;
      return fit_allan_curve(channel.allan, rate_hz, options);
    };
  };
  const std::vector<std::pair<std::string, Solve>> all{
      {"default",
       [](const ChannelNoise& channel) { return fit_noise_model(channel.spectrum)->model; }},
      {"anneal-ants", on_curve(CurveSolver::anneal_ants)},
      {"Levenberg-Marquardt", on_curve(CurveSolver::levenberg_marquardt)}};
  const auto channels =
      trials.run([](std::uint64_t seed) { return run_trial(published(seed), hour, seed); });
  fmt::print(
      "| Solver | Median error of h₀ | of q | of Tc | Failures | Intervals hold | Time per channel "
      "|\n|---|---|---|---|---|---|---|\n");
  for (const auto& [name, solve] : all) {
    std::map<std::string, std::vector<double>> errors;
    std::vector<double> failures;
    std::vector<double> held;
    const std::clock_t start = std::clock();
    for (std::size_t i = 0; i < channels.size(); ++i) {
      double worst = 0;
      for (const CoefficientScore& score : score_resolvable(
               published(trials.first_seed + i), solve(channels[i]), channels[i].spectrum)) {
        errors[score.name].push_back(score.relative_error());
        held.push_back(flag(score.is_held()));
        worst = std::max(worst, score.relative_error());
      }
      failures.push_back(flag(worst > 0.5));
    }
    fmt::print("| {} | {:.2f}% | {:.2f}% | {:.2f}% | {:.0f}% | {:.0f}% | {:.0f} ms |\n", name,
               100 * median(errors["white"]), 100 * median(errors["q"]), 100 * median(errors["tc"]),
               percent(failures), percent(held),
               1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC /
                   static_cast<double>(channels.size()));
  }
}

/// Two markers for half an hour; the first channel may have a fault. Each recording is compared
/// with the one before, with no tolerance, so that chance alone decides.
void health(const Trials& trials) {
  const auto record = [](std::uint64_t seed, const NoiseModel& first) {
    NoiseSimulation simulation{
        marker_channels(2, typical_marker_model()), rate_hz, hour / 2, {5e-4, 5e-3}, seed};
    simulation.channels.front().model = first;
    return analyse_noise(simulate_recording(simulation));
  };
  const auto healthy = Trials{trials.count + 1, trials.first_seed}.run(
      [&](std::uint64_t seed) { return record(seed, typical_marker_model()); });
  const auto compare = [](const NoiseResult& before, const NoiseResult& after) {
    return compare_noise({{"before", before}, {"after", after}}, {.tolerance = 0}).findings;
  };
  const auto alarms = trials.run([&](std::uint64_t seed) {
    const std::size_t i = seed - trials.first_seed;
    return flag(!compare(healthy[i], healthy[i + 1]).empty());
  });
  fmt::print("A healthy rig gives a finding in {:.1f}% of {} comparisons.\n", percent(alarms),
             trials.count);
  for (const double tc : {0.1, 1.0}) {
    NoiseModel faulty = typical_marker_model();
    const double peak = 1.89 * tc;
    const double q = std::sqrt((square(1.2) - 1) * model_allan_variance(faulty, peak, rate_hz) /
                               markov_allan_variance(tc, peak, rate_hz));
    faulty.markov.push_back(exact_model({}, {{q, tc}}).markov.front());
    const auto found = trials.run([&](std::uint64_t seed) {
      NoiseResult after = healthy[seed - trials.first_seed + 1];
      after.channels.front() = run_trial(faulty, hour / 2, seed + 1'000'000);
      after.channels.front().name = "M1.x";
      return flag(std::ranges::any_of(compare(healthy[seed - trials.first_seed], after),
                                      [](const Finding& finding) {
                                        return finding.kind == "worse" && finding.channel == "M1.x";
                                      }));
    });
    fmt::print("A new Markov term at Tc = {} s that adds 20% is found in {:.1f}%.\n", tc,
               percent(found));
  }
}

void imu(const Trials& trials) {
  const NoiseModel truth = typical_gyro_model();
  const ImuFigures expected = imu_figures(truth, rate_hz);
  std::vector<double> density;
  std::vector<double> walk;
  std::vector<double>
      bounds;  // Where no walk is found: the bound that Kalibr gets, over the truth.
  for (const ChannelNoise& channel :
       trials.run([&](std::uint64_t seed) { return run_trial(truth, 2 * hour, seed); })) {
    const ImuFigures found = fitted_imu_figures(*channel.fit, rate_hz);
    density.push_back(100 * std::abs(found.noise_density.value / expected.noise_density.value - 1));
    if (found.random_walk.is_absent()) {
      bounds.push_back(found.random_walk.high / expected.random_walk.value);
    } else {
      walk.push_back(100 * std::abs(found.random_walk.value / expected.random_walk.value - 1));
    }
  }
  fmt::print(
      "Over {} two-hour gyro axes, the noise density errs by {:.2f}% (median) and {:.2f}% "
      "(worst).\n",
      trials.count, median(density), moments(density).max);
  fmt::print(
      "The random walk is found in {}, and errs by {:.1f}% and {:.1f}%; {} are over 15% off.\n",
      walk.size(), median(walk), moments(walk).max,
      std::ranges::count_if(walk, [](double error) { return error > 15; }));
  for (const double bound : bounds)
    fmt::print("One gets only an upper bound, {:.2f} times the truth.\n", bound);
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, void (*)(const Trials&)> studies{
      {"coverage", coverage}, {"laws", laws},     {"white", white},
      {"solvers", solvers},   {"health", health}, {"imu", imu}};
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.empty() || !studies.contains(arguments[0])) {
    fmt::print(
        stderr,
        "usage: noise_accuracy coverage|laws|white|solvers|health|imu [TRIALS [FIRST_SEED]]\n");
    return 2;
  }
  studies.at(arguments[0])({arguments.size() > 1 ? std::stoul(arguments[1]) : 210,
                            arguments.size() > 2 ? std::stoul(arguments[2]) : 1});
}
