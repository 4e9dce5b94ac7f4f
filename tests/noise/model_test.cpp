#include "rigscope/noise/model.hpp"

#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/curve_fit.hpp"
#include "rigscope/noise/fit/whittle.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/noise/simulate/trials.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

constexpr double model_rate = 120;

std::vector<double> samples_of(const NoiseModel& model, double duration, std::uint64_t seed) {
  Random random(seed);
  return simulate_noise(model, model_rate, static_cast<std::size_t>(duration * model_rate), random);
}

ModelFit fit(const std::vector<double>& samples) {
  return fit_noise_model(estimate_spectrum(samples, model_rate)).value();
}

/// Each of the seven kinds of noise alone.
std::vector<NoiseModel> single_terms() {
  std::vector<NoiseModel> models{exact_model({}, {{0.02, 0.3}})};
  for (const Law law : all_laws) models.emplace_back()[law].value = 1e-6;
  models.push_back(exact_model({}, {}, {{0.5, 3.7}}));
  return models;
}

TEST(Model, TendsToTheTextbookForms) {
  const double tau = 50;
  EXPECT_NEAR(law_allan_variance(Law::random_walk, tau, model_rate) / (2 * pi * pi / 3 * tau), 1,
              1e-6);
  EXPECT_NEAR(law_allan_variance(Law::flicker, tau, model_rate), 2 * std::log(2), 1e-6);
  EXPECT_NEAR(law_allan_variance(Law::white, tau, model_rate), 0.5 / tau, 1e-12);
  EXPECT_NEAR(law_allan_variance(Law::blue, tau, model_rate) * square(2 * pi * tau) /
                  (1.038 + 3 * std::log(pi * model_rate * tau)),
              1, 0.03);
  EXPECT_NEAR(law_allan_variance(Law::violet, tau, model_rate) * square(2 * pi * tau),
              3 * model_rate / 2, 1e-9);
  const double x = tau / 20;
  EXPECT_NEAR(markov_allan_variance(20, tau, model_rate) /
                  (400 / tau * (1 - (3 - 4 * std::exp(-x) + std::exp(-2 * x)) / (2 * x))),
              1, 1e-6);
  // Far below tc, where the textbook form cancels, a Markov term is a random walk.
  EXPECT_NEAR(markov_allan_variance(1e7, 1, model_rate), 1.0 / 3, 1e-4);
}

TEST(Model, AllanVariancesAreTheIntegralsOfTheDensities) {
  constexpr int steps = 20000;
  for (const NoiseModel& model : single_terms()) {
    if (!model.periodic.empty()) continue;
    for (const double m : {1, 2, 7, 80}) {
      double integral = 0;
      for (int i = 0; i < steps; ++i) {
        const double frequency = (i + 0.5) / steps * model_rate / 2;
        integral += model_density(model, frequency, model_rate) * 2 *
                    tone_allan_variance(frequency, m / model_rate, model_rate) * model_rate / 2 /
                    steps;
      }
      EXPECT_NEAR(integral / model_allan_variance(model, m / model_rate, model_rate), 1, 1e-5) << m;
    }
  }
}

TEST(Simulation, HasTheModelsAllanVariance) {
  for (const NoiseModel& model : single_terms()) {
    const Curve curve = stability_curve(samples_of(model, 1000, 1), model_rate,
                                        {.taus = {1 / model_rate, 0.1, 0.4}});
    for (std::size_t i = 0; i < curve.tau.size(); ++i) {
      EXPECT_NEAR(curve.dev[i] / std::sqrt(model_allan_variance(model, curve.tau[i], model_rate)),
                  1, 0.04);
    }
  }
}

TEST(Spectrum, IsUnbiasedWithAFifthOfTheSamplesMissing) {
  const NoiseModel model = exact_model({1e-7, 0, 1e-6, 0, 0}, {{0.02, 0.3}});
  for (const double gap_length : {0.1, 30.0, 3000.0}) {
    std::vector<double> samples = samples_of(model, 1800, 2);
    Random random(3);
    add_gaps(samples, 0.2, gap_length, random);
    std::vector<double> errors;  // In standard deviations.
    for (const SpectralBin& bin : estimate_spectrum(samples, model_rate).bins) {
      const double expected = model_density(model, bin.frequency, model_rate);
      errors.push_back((bin.density - expected) / (expected + bin.leakage) *
                       std::sqrt(bin.dof / 2));
    }
    EXPECT_NEAR(moments(errors).mean, 0, 0.3) << gap_length;
    EXPECT_NEAR(moments(errors).sd, 1, 0.25) << gap_length;
  }
}

TEST(Fit, RecoversEachKindAlone) {
  for (const NoiseModel& truth : single_terms()) {
    if (!truth.periodic.empty()) continue;
    const ModelFit found = fit(samples_of(truth, 600, 4));
    SCOPED_TRACE(term_allan_variances(truth, 1, model_rate)[0].name);
    EXPECT_TRUE(found.quality.fits);
    EXPECT_EQ(term_count(found.model), 1U);
    for (const double tau : {0.01, 1.0}) {
      EXPECT_NEAR(model_allan_variance(found.model, tau, model_rate) /
                      model_allan_variance(truth, tau, model_rate),
                  1, 0.1);
    }
    for (const Estimate& h : found.model.laws)
      EXPECT_TRUE(h.high > h.value && std::isfinite(h.high));
  }
}

TEST(Fit, FindsTonesAtEveryScaleAndNoAliases) {
  const NoiseModel truth = exact_model({0, 0, 1e-6, 0, 0}, {},
                                       {{0.003, 0.07}, {0.002, 1.875}, {0.5, 14.4}, {0.001, 50}});
  const ModelFit found = fit(samples_of(truth, 1800, 5));
  ASSERT_EQ(found.model.periodic.size(), 4U);
  for (std::size_t i = 0; i < 4; ++i) {
    const auto& [amplitude, frequency] = found.model.periodic[i];
    EXPECT_NEAR(amplitude.value, truth.periodic[i].amplitude.value, 3.5 * amplitude.deviation());
    EXPECT_NEAR(frequency.value, truth.periodic[i].frequency.value, 3.5 * frequency.deviation());
  }
  EXPECT_NEAR(found.model[Law::white].value, 1e-6, 1.5e-8);
  EXPECT_EQ(term_count(found.model), 5U);
}

TEST(Fit, SeesThroughASensorsFilter) {
  const std::vector<double> raw = samples_of(exact_model({0, 0, 1e-6, 0, 0}), 1200, 6);
  std::vector<double> filtered;
  for (std::size_t i = 2; i < raw.size(); ++i)
    filtered.push_back((raw[i - 2] + 2 * raw[i - 1] + raw[i]) / 4);
  const ModelFit found = fit(filtered);
  EXPECT_TRUE(found.quality.band_limit);
  EXPECT_NEAR(found.model[Law::white].value, 1e-6, 4e-8);
}

TEST(Fit, SaysWhenNoModelFits) {
  std::vector<double> resonant = samples_of(exact_model({0, 0, 1e-6, 0, 0}), 1200, 7);
  const std::vector<double> floor = samples_of(exact_model({0, 0, 1e-2, 0, 0}), 1200, 8);
  for (std::size_t i = 2; i < resonant.size(); ++i)
    resonant[i] += 1.965 * resonant[i - 1] - 0.968 * resonant[i - 2];
  for (std::size_t i = 0; i < resonant.size(); ++i) resonant[i] += floor[i];
  EXPECT_FALSE(fit(resonant).quality.fits);
}

TEST(Fit, SaysWhyItsSearchStopped) {
  const NoiseModel truth = exact_model({1e-7, 0, 1e-6, 0, 0}, {{0.02, 0.3}});
  const Spectrum spectrum = estimate_spectrum(samples_of(truth, 600, 9), model_rate);
  const noise::Whittle likelihood(spectrum, 1 / model_rate);
  EXPECT_EQ(likelihood.optimise(likelihood.first_guess()).stop, StopReason::converged);
  EXPECT_EQ(likelihood.optimise(likelihood.first_guess().with_markov(infinity, 1)).stop,
            StopReason::not_finite);
  const noise::Hypothesis cut_short = likelihood.optimise(likelihood.first_guess(), {}, 1);
  EXPECT_EQ(cut_short.stop, StopReason::iteration_limit);
  EXPECT_THROW(require_converged(cut_short), UndeterminedError);
}

TEST(Fit, IntervalsHoldOnThePapersChannels) {
  std::vector<double> held;
  std::uint64_t seed = 100;
  for (const NoiseModel& truth : published_marker_models()) {
    const ChannelNoise channel = run_trial(truth, 3600, ++seed);
    for (const CoefficientScore& score :
         score_resolvable(truth, channel.fit->model, channel.spectrum)) {
      held.push_back(score.is_held() ? 1 : 0);
    }
  }
  ASSERT_GT(held.size(), 70U);
  EXPECT_GT(moments(held).mean, 0.87);  // Three standard errors below 95%.
}

TEST(Fit, InventsNothingInWhiteNoise) {
  std::vector<double> invented;
  std::vector<double> errors;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    const NoiseModel found = run_trial(exact_model({0, 0, 1e-6, 0, 0}), 900, seed).fit->model;
    invented.push_back(term_count(found) > 1 ? 1 : 0);
    errors.push_back(std::abs(found[Law::white].value / 1e-6 - 1));
  }
  EXPECT_LT(moments(invented).mean, 0.05);
  EXPECT_LT(median(errors), 0.005);
}

TEST(CurveFit, RefusesWhatDidNotConverge) {
  Curve curve = stability_curve(samples_of(exact_model({0, 0, 1e-6, 0, 0}), 600, 10), model_rate);
  // The laws that are not there end on their bounds.
  const NoiseModel found = fit_allan_curve(curve, model_rate, {CurveSolver::levenberg_marquardt});
  EXPECT_NEAR(found[Law::white].value, 1e-6, 1e-7);
  curve.dev[3] = 1e-200;  // Its square is zero.
  for (const CurveSolver solver : {CurveSolver::levenberg_marquardt, CurveSolver::anneal_ants})
    EXPECT_THROW((void)fit_allan_curve(curve, model_rate, {solver}), UndeterminedError);
}

TEST(CurveFit, ThePapersSolverRecoversAnExactCurve) {
  const NoiseModel truth =
      exact_model({3e-9, 0, 1.3e-6, 0, 0}, {{0.02, 0.1}, {0.002, 8}}, {{0.004, 14.4}});
  Curve curve;
  for (int i = 0; i < 60; ++i) {
    curve.tau.push_back(std::round(i + std::pow(1.22, i)) / model_rate);
    curve.dev.push_back(std::sqrt(model_allan_variance(truth, curve.tau.back(), model_rate)));
    curve.dof.push_back(32400 / curve.tau.back());
  }
  const NoiseModel found = fit_allan_curve(curve, model_rate, terms_like(truth));
  ASSERT_EQ(found.markov.size(), 2U);
  EXPECT_NEAR(found[Law::white].value / 1.3e-6, 1, 0.05);
  EXPECT_NEAR(found.markov[0].tc.value / 0.1, 1, 0.05);
  EXPECT_NEAR(found.markov[1].q.value / 0.002, 1, 0.05);
  EXPECT_NEAR(found.periodic.at(0).frequency.value, 14.4, 0.3);
}

}  // namespace
}  // namespace rigscope
