// What real sensors do, and textbook noise does not.

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/compare.hpp"
#include "rigscope/noise/imu_figures.hpp"
#include "rigscope/noise/samples/passes.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/noise/spectrum/fourier.hpp"
#include "rigscope/recording/read.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using Values = std::vector<double>;
constexpr double sensor_rate = 100;
const NoiseModel sensor_white = exact_model({0, 0, 2 / sensor_rate, 0, 0});

Values record(const NoiseModel& model, std::size_t count, std::uint64_t seed,
              double rate_hz = sensor_rate) {
  Random random(seed);
  return simulate_noise(model, rate_hz, count, random);
}

NoiseResult study(const Values& samples, const NoiseOptions& options = {},
                  double rate_hz = sensor_rate) {
  return analyse_noise({{"x", "mm", samples}}, rate_hz, options);
}

Recording resting_imu(const NoiseModel& gyro, double duration, double rate_hz = sensor_rate) {
  return simulate_recording({imu_channels(gyro, typical_accelerometer_model()), rate_hz, duration});
}

void expect_near(const Estimate& found, double truth, double widest) {
  EXPECT_NEAR(found.value, truth, 3.5 * found.deviation());
  EXPECT_LT(found.high - found.low, 2 * widest * std::abs(truth));
}

bool warns(const NoiseResult& result, const std::string& words) {
  return test::contains(join(result.warnings, "\n"), words);
}

TEST(Passes, PeriodogramsInLanesMatchThePlainTransform) {
  for (const std::size_t length : {16, 32, 256, 2048}) {
    const Values noise = record(sensor_white, 19 * length, length);
    std::vector<float> samples(noise.begin(), noise.end());
    samples[17 * length + 3] = static_cast<float>(missing_value);
    const Values window = record(sensor_white, length, 1);
    std::vector<const float*> segments;
    Values expected(length / 2 + 1);
    for (std::size_t s = 0; s < 19; ++s) {
      segments.push_back(&samples[s * length]);
      Values values(length);
      for (std::size_t i = 0; i < length; ++i)
        values[i] = std::isnan(segments[s][i]) ? 0 : window[i] * segments[s][i];
      std::ranges::transform(expected, noise::periodogram(values), expected.begin(), std::plus());
    }
    Values power(expected.size());
    std::vector<std::uint8_t> has_gap(19);
    noise::add_periodograms(segments, window, false, power.data(), has_gap.data());
    for (std::size_t k = 0; k < power.size(); ++k)
      ASSERT_NEAR(power[k] / expected[k], 1, 1e-5) << length << " " << k;
    EXPECT_EQ(std::ranges::count(has_gap, 1), 1);
    EXPECT_EQ(has_gap[17], 1);
  }
}

TEST(Passes, SumsMatchPlainLoopsAtAnyLength) {
  for (std::size_t count = 4; count < 70; ++count) {
    Values values = record(sensor_white, count, count);
    values[count % 2 == 0 ? 0 : count - 1] = missing_value;
    const Moments plain = moments(values);
    const Moments quick = noise::quick_moments(values);
    EXPECT_EQ(std::tie(quick.count, quick.min, quick.max),
              std::tie(plain.count, plain.min, plain.max));
    EXPECT_NEAR(quick.sd, plain.sd, 1e-12);
    Values squares;
    for (std::size_t i = 1; i < count; ++i)
      squares.push_back(std::fmax(0, square(values[i] - values[i - 1]) / 2));
    std::ranges::sort(squares, std::greater());
    EXPECT_NEAR(noise::allan_squares(values).largest_two, squares[0] + squares[1], 1e-12);
  }
}

TEST(Gaps, AFewMissingSamplesCostNeitherAccuracyNorDegreesOfFreedom) {
  for (const bool phase : {false, true}) {
    for (const Estimator estimator : all_estimators) {
      const Values whole = record(exact_model({1e-7, 1e-4, 0.02, 0, 0}), 200'000, 1);
      Values cleaned = whole;
      Random random(2);
      for (int n = 0; n < 20; ++n) cleaned[random.index(cleaned.size())] = missing_value;
      const CurveOptions options{.estimator = estimator, .taus_per_decade = 5, .phase = phase};
      const Curve before = stability_curve(whole, sensor_rate, options);
      const Curve after = stability_curve(cleaned, sensor_rate, options);
      ASSERT_EQ(after.tau, before.tau);
      for (std::size_t i = 0; i < after.tau.size(); ++i) {
        EXPECT_NEAR(after.dev[i] / before.dev[i], 1, 0.01)
            << phase << estimator_key(estimator) << after.tau[i];
        EXPECT_GT(after.dof[i], 0.93 * before.dof[i])
            << phase << estimator_key(estimator) << after.tau[i];
      }
    }
  }
}

TEST(Gaps, CleaningHardlyMovesARealCurve) {
  REQUIRE_DATA();
  const Recording imu =
      read_recording(test::data_path("noise/adis16405/adis16405_counts.csv.gz"), {.rate_hz = 100});
  const ChannelNoise az = analyse_noise(imu, {.channels = {"az"}, .fit = false}).channels[0];
  const Curve raw = stability_curve(imu.channels[5].values, 100);
  ASSERT_EQ(az.outliers, 24U);
  for (std::size_t i = 0; i < raw.tau.size(); ++i)
    EXPECT_NEAR(az.curve.dev.at(i) / raw.dev[i], 1, 0.02) << raw.tau[i];
}

TEST(Gaps, SpikesAndStepsInPhaseLeaveNoTrace) {
  const Values phase = record(sensor_white, 50'000, 3);
  Values spoilt = phase;
  for (std::size_t i = 1000; i < spoilt.size(); i += 9000)
    spoilt[i] += 7.5 + static_cast<double>(i) / 9000;
  const NoiseOptions options{.curve = {.phase = true}, .fit = false};
  const Curve clean = study(phase, options).channels[0].curve;
  const ChannelNoise found = study(spoilt, options).channels[0];
  ASSERT_GT(found.outliers, 3U);
  for (std::size_t i = 0; i < clean.tau.size(); ++i)
    EXPECT_NEAR(found.curve.dev.at(i) / clean.dev[i], 1, 0.02);
  for (std::size_t i = 30'000; i < spoilt.size(); ++i) spoilt[i] += 1000;
  EXPECT_LT(study(spoilt, options).channels[0].curve.dev.back(), 2 * clean.dev.back());
}

TEST(NoiseType, IsEachLawsOwn) {
  for (const Law law : {Law::random_walk, Law::flicker, Law::white, Law::violet}) {
    NoiseModel model;
    model[law].value = 1;
    const Curve curve = stability_curve(record(model, 40'000, 1), 1, {.taus = {1, 4, 16}});
    EXPECT_EQ(curve.alpha, std::vector(3, static_cast<int>(law) - 2)) << law_key(law);
  }
}

/// White noise whose level wanders by about 4%, over a few times the recording's length.
Values breathing(std::uint64_t seed) {
  constexpr std::size_t count = 100'000;
  Values samples = record(sensor_white, count, seed);
  const Values level =
      record(exact_model({}, {{0.04 * std::sqrt(2.0 / 300), 300}}), count, seed + 1000);
  for (std::size_t i = 0; i < count; ++i) samples[i] *= 1 + level[i];
  return samples;
}

TEST(Unsteady, WidensIntervalsAndSparesAHealthyRig) {
  int worse = 0;
  int held = 0;
  NoiseResult before = study(breathing(0));
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const NoiseResult after = study(breathing(seed));
    worse += compare_noise({{"a", before}, {"b", after}}).findings.empty() ? 0 : 1;
    held += after.channels[0].fit->model[Law::white].contains(2 / sensor_rate) ? 1 : 0;
    before = after;
  }
  EXPECT_LE(worse, 2);
  EXPECT_GE(held, 16);
  EXPECT_TRUE(warns(before, "not steady"));
  EXPECT_FALSE(warns(study(record(sensor_white, 100'000, 1)), "not steady"));
}

TEST(Unsteady, AFaultThatComesAndGoesIsStillWorse) {
  Values faulty = record(sensor_white, 100'000, 2);
  for (std::size_t i = 50'000; i < faulty.size(); ++i) faulty[i] *= 3;
  EXPECT_TRUE(compare_noise({{"a", study(record(sensor_white, 100'000, 1))}, {"b", study(faulty)}})
                  .any_worse());
}

TEST(Compare, LearnsHowDaysDiffer) {
  const auto day = [](double level, std::uint64_t seed) {
    return LabelledResult{"day " + std::to_string(seed),
                          study(record(sensor_white.scaled(level), 50'000, seed))};
  };
  std::vector days{day(0.95, 1), day(1.04, 2), day(1, 3), day(0.98, 4), day(1.05, 5), day(1.09, 6)};
  EXPECT_TRUE(compare_noise({days[0], days[5]}).any_worse());
  EXPECT_TRUE(compare_noise(days, {.baseline_count = 5}).findings.empty());
  days.back() = day(1.4, 7);
  EXPECT_TRUE(compare_noise(days, {.baseline_count = 5}).any_worse());
  EXPECT_ERROR(compare_noise(days, {.baseline_count = 6}), InputError, "at least 7");
}

TEST(Tones, AWanderingOneIsOneToneWithItsWholePower) {
  for (const auto& [centre, spread] :
       {std::pair(20.0, 1.0), {31.0, 0.1}, {7.0, 0.02}, {0.9, 0.03}}) {
    NoiseModel truth = sensor_white;
    truth.periodic = {{{0.8, 0.8, 0.8}, Estimate::from_deviation(centre, spread)}};
    const ChannelNoise found = study(record(truth, 200'000, 4)).channels[0];
    SCOPED_TRACE(centre);
    ASSERT_EQ(found.fit->model.periodic.size(), 1U);
    const Tone& tone = found.fit->model.periodic[0];
    expect_near(tone.amplitude, 0.8, 0.15);
    EXPECT_NEAR(tone.frequency.deviation() / spread, 1, 0.4);
    EXPECT_TRUE(found.fit->quality.fits);
    expect_near(found.fit->model[Law::white], 2 / sensor_rate, 0.1);
  }
}

TEST(Tones, HarmonicsJoinTheirFundamental) {
  const NoiseModel truth =
      exact_model({0, 0, 0.02, 0, 0}, {}, {{1, 14.4}, {0.3, 28.8}, {0.2, 57.6}, {0.2, 5.1}});
  const auto families =
      tone_families(study(record(truth, 60'000, 5)).channels[0].fit->model.periodic, sensor_rate);
  ASSERT_EQ(families.size(), 2U);
  EXPECT_TRUE(families[0].harmonics.empty());
  ASSERT_EQ(families[1].harmonics.size(), 2U);
  EXPECT_EQ(families[1].harmonics[1].order, 4);
  EXPECT_NEAR(families[1].harmonics[1].tone.frequency.value, 42.4, 1e-3);
}

TEST(Filter, ItsAllanVarianceIsTheClosedFormWhenItPassesAll) {
  for (const Law law : all_laws) {
    NoiseModel model = exact_model({}, {{0.3, 2}});
    model[law].value = 1;
    NoiseModel behind = model;
    behind.filter = SensorFilter{{10, 10, 10}, {1, 0, 0}, 1};
    for (const double tau : {0.01, 0.03, 0.5, 1000.0})
      EXPECT_NEAR(model_allan_variance(behind, tau, sensor_rate) /
                      model_allan_variance(model, tau, sensor_rate),
                  1, 0.015)
          << law_key(law) << tau;
  }
}

TEST(Filter, TheModelFollowsTheCurveBehindRealFilters) {
  const Values raw = record(exact_model({1e-6, 0, 0.02, 0, 0}), 200'000, 6);
  std::vector<Values> outputs(3, raw);
  for (std::size_t i = 8; i < raw.size(); ++i) {
    outputs[0][i] = 0.9 * outputs[0][i - 1] + 0.1 * raw[i];
    outputs[1][i] = moments(std::span(raw).subspan(i - 4, 5)).mean;
    // SciPy's butter(2, 0.1), and an output that is rounded.
    outputs[2][i] = 0.02008337 * (raw[i] + 2 * raw[i - 1] + raw[i - 2]) +
                    1.56101808 * outputs[2][i - 1] - 0.64135154 * outputs[2][i - 2];
  }
  for (double& x : outputs[2]) x = std::round(20 * x) / 20;
  for (Values& output : outputs) {
    output.erase(output.begin(), output.begin() + 100);
    const ChannelNoise found = study(output, {.terms = {.expects_filter = true}}).channels[0];
    SCOPED_TRACE(&output - outputs.data());
    ASSERT_TRUE(found.fit->model.filter);
    EXPECT_NEAR(fitted_imu_figures(*found.fit, sensor_rate).noise_density.value, 0.1, 0.004);
    const Curve again = stability_curve(record(found.fit->model, 200'000, 7), sensor_rate);
    for (std::size_t i = 0; again.tau[i] < 2; ++i)
      EXPECT_NEAR(again.dev[i] / found.allan.dev[i], 1, 0.1) << again.tau[i];
  }
}

TEST(Fit, FindsAMarkovTermInPhase) {
  const Values phase = record(
      exact_model({0, 0, 2 * square(3.5), 0, 0}, {{6 * std::sqrt(2.0 / 12), 12}}), 30'000, 8, 1);
  const ModelFit fit = *study(phase, {.curve = {.phase = true}}, 1).channels[0].fit;
  ASSERT_EQ(fit.model.phase_markov.size(), 1U);
  expect_near(fit.model.phase_markov[0].sd, 6, 0.15);
  expect_near(fit.model.phase_markov[0].tc, 12, 0.3);
  expect_near(fit.model[Law::violet], 8 * square(pi * 3.5), 0.1);
  EXPECT_TRUE(fit.quality.fits && !fit.model.filter);
  const Curve again = stability_curve(record(fit.model, 100'000, 9, 1), 1, {.taus = {1, 10, 100}});
  const Curve first = stability_curve(phase, 1, {.taus = {1, 10, 100}, .phase = true});
  for (std::size_t i = 0; i < 3; ++i) EXPECT_NEAR(again.dev[i] / first.dev[i], 1, 0.06);
}

TEST(Fit, KeepsToTheTermsAskedForAndSaysWhenTheyMissTheCurve) {
  const Values samples =
      record(exact_model({1e-5, 0, 0.02, 0, 0}, {{0.5, 1}}, {{0.3, 9}}), 100'000, 10);
  const ModelFit fit =
      *study(samples, {.terms = {.only = {"white", "random-walk"}}}).channels[0].fit;
  EXPECT_EQ(term_allan_variances(fit.model, 1, sensor_rate).size(), 2U);
  EXPECT_FALSE(fit.quality.fits);
  EXPECT_GT(std::abs(std::log(fit.quality.curve_ratio)), std::log(1.3));
  const ModelFit alone =
      *study(record(exact_model({}, {{0.5, 1}}), 50'000, 1), {.terms = {.only = {"markov"}}})
           .channels[0]
           .fit;
  expect_near(alone.model.markov.at(0).tc, 1, 0.3);
  EXPECT_ERROR(study(samples, {.terms = {.only = {"pink"}}}), InputError, "random-walk");
  EXPECT_ERROR(study(samples, {.terms = {.only = {"tone"}}}), InputError, "power law");
}

TEST(Drift, IsTakenOutAndItsIntervalHolds) {
  int held = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const NoiseModel model = exact_model({seed % 2 == 0 ? 1e-4 : 0, 0, 0.02, 0, 0});
    const Recording drifting =
        simulate_recording({.channels = {{.name = "x", .model = model, .drift = 0.05}},
                            .rate_hz = sensor_rate,
                            .duration = 200,
                            .seed = seed});
    const ChannelNoise found = analyse_noise(drifting, {.remove_drift = true}).channels[0];
    held += found.drift->contains(0.05) ? 1 : 0;
    EXPECT_LT(found.drift->deviation(), 0.01);
    EXPECT_LT(found.allan.dev.back(), 0.5);  // With the drift, 1.6.
  }
  EXPECT_GE(held, 35);
  Values phase = record(sensor_white, 20'000, 1);
  const double plain = stability_curve(phase, 1, {.phase = true}).dev.back();
  for (std::size_t i = 0; i < phase.size(); ++i)
    phase[i] += 1e-4 / 2 * square(static_cast<double>(i));
  const ChannelNoise clock =
      study(phase, {.curve = {.phase = true}, .remove_drift = true}, 1).channels[0];
  expect_near(*clock.drift, 1e-4, 0.01);
  EXPECT_LT(clock.allan.dev.back(), 1.5 * plain);
}

TEST(Imu, TheRandomWalkIncludesSlowMarkovTerms) {
  const NoiseModel gyro = exact_model({square(8e-6 / pi) / 2, 0, 2e-8, 0, 0}, {{4e-5, 40}});
  const ImuReport report =
      *imu_report(analyse_noise(resting_imu(gyro, 24'000, 1), {.channels = {"gx"}}).channels[0]);
  expect_near(report.plain.figures.random_walk, std::hypot(4e-5, 8e-6), 0.1);
  EXPECT_NEAR(report.plain.at_one_second->value, std::sqrt(model_allan_variance(gyro, 1, 1)), 3e-6);
  EXPECT_NEAR(report.datasheet->minimum_over_0664->value, 6.7e-5 / degree * 3600 / 0.664, 1);
}

TEST(Imu, UnitsAreCheckedAgainstWhatRestShows) {
  Recording imu = resting_imu(typical_gyro_model(), 30);
  for (std::size_t axis = 3; axis < 6; ++axis) {
    for (double& x : imu.channels[axis].values) x /= standard_gravity;
  }
  for (double& x : imu.channels[0].values) x += 0.5;
  const NoiseResult checked = analyse_noise(imu);
  EXPECT_NEAR(imu_report(checked.channels[3])->plain.figures.noise_density.value, 2e-3, 1e-4);
  EXPECT_FALSE(checked.channels[1].imu_to_si);
  EXPECT_TRUE(warns(checked, "taken to be in g") && warns(checked, "deg/s"));
  for (Channel& channel : imu.channels) channel.unit_source = Provenance::flag;
  const NoiseResult told = analyse_noise(imu);
  EXPECT_EQ(told.channels[1].imu_to_si, 1);
  EXPECT_EQ(told.channels[3].imu_to_si, 1);
  EXPECT_TRUE(warns(told, "Check the unit"));
}

TEST(Imu, AMovingSensorGetsNoFigures) {
  Recording imu = resting_imu(typical_gyro_model(), 30);
  for (std::size_t i = 0; i < imu.channels[2].values.size(); ++i)
    imu.channels[2].values[i] += std::sin(static_cast<double>(i) / 50);
  const NoiseResult result = analyse_noise(imu);
  for (std::size_t axis = 0; axis < 6; ++axis)
    EXPECT_EQ(imu_report(result.channels[axis]).has_value(), axis >= 3);
}

}  // namespace
}  // namespace rigscope
