#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/compare.hpp"
#include "rigscope/noise/imu_figures.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using Samples = std::vector<double>;
constexpr double rate = 100;
const NoiseModel unit_white = exact_model({0, 0, 2 / rate, 0, 0});

Samples samples_like(const NoiseModel& model, double duration, std::uint64_t seed,
                     double rate_hz = rate) {
  Random random(seed);
  return simulate_noise(model, rate_hz, static_cast<std::size_t>(duration * rate_hz), random);
}

NoiseResult analyse(const Samples& samples, const std::string& unit = "mm", double rate_hz = rate) {
  return analyse_noise({{"x", unit, samples}}, rate_hz);
}

TEST(Gaussian, ReproducesTableFour) {
  // σ₁, σ₂, ρ₁₂, then σ_A1, σ_A2, σ_B and σ_C, all to four decimals.
  const std::vector<std::array<double, 7>> rows{
      {0.0217, 0.0234, 0.8006, 0.0307, 0.0331, 0.0319, 0.0143},
      {0.1635, 0.1032, 0.0670, 0.2312, 0.1459, 0.1933, 0.1874},
      {0.0721, 0.0942, 0.4980, 0.1020, 0.1332, 0.1186, 0.0855},
      {0.0157, 0.0176, 0.4257, 0.0222, 0.0249, 0.0236, 0.0179}};
  for (const auto& [sd1, sd2, rho, a1, a2, b, c] : rows) {
    const DistanceDeviations found = distance_deviations(sd1, sd2, rho * sd1 * sd2);
    EXPECT_NEAR(found.a1, a1, 1e-4);
    EXPECT_NEAR(found.a2, a2, 1e-4);
    EXPECT_NEAR(found.b, b, 1e-4);
    EXPECT_NEAR(found.c, c, 1e-4);
  }
}

TEST(Gaussian, NormalityAllowsForCorrelation) {
  int rejected = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    rejected +=
        test_normality(samples_like(exact_model({}, {{1, 1}}), 150, seed)).p_value < 0.05 ? 1 : 0;
  }
  EXPECT_LE(rejected, 5);
  Samples skewed = samples_like(exact_model({}, {{1, 0.1}}), 150, 1);
  for (double& x : skewed) x = std::exp(x);
  EXPECT_LT(test_normality(skewed).p_value, 1e-3);
}

TEST(Gaussian, SharedNoiseCancelsInTheDistance) {
  Recording recording =
      simulate_recording({marker_channels(2, unit_white.scaled(0.01)), rate, 300});
  const Samples shared = samples_like(unit_white.scaled(0.02), 300, 9);
  for (const std::size_t x : {0, 3})
    std::ranges::transform(recording.channels[x].values, shared,
                           recording.channels[x].values.begin(), std::plus());
  const GaussianPair pair =
      analyse_noise(recording, {.distances = {{"m1", "M2"}}, .fit = false}).pairs.at(0);
  EXPECT_NEAR(pair.correlation.value, 0.8, 0.01);
  EXPECT_NEAR(pair.distance.sd.value, 0.01 * std::sqrt(2.0), 2e-4);
  EXPECT_NEAR(pair.sigma_c.value, pair.distance.sd.value, 1e-5);
  EXPECT_NEAR(pair.sigma_b.value, std::sqrt(0.001), 5e-4);
}

TEST(Gaussian, StandardErrorOfAMeanMatchesTheClosedForms) {
  EXPECT_NEAR(standard_error_of_mean(unit_white, 4, rate, 3600).value, 0.05, 1e-6);
  const double markov = 2 * 0.5 * (2 - 1 + std::exp(-2.0)) / 4;  // 2σ² (x - 1 + exp(-x)) / x².
  EXPECT_NEAR(standard_error_of_mean(exact_model({}, {{1, 1}}), 2, rate, 3600).value,
              std::sqrt(markov), 1e-4);
}

TEST(Events, NamesABumpAStepAndAWarmUp) {
  Samples samples = samples_like(exact_model({0, 0, 2 / rate, 0, 0}, {{0.5, 0.5}}), 3000, 1);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double time = static_cast<double>(i) / rate;
    if (time > 1200 && time < 1210) samples[i] *= 5;
    samples[i] += (time >= 2400 ? 3 : 0) - 10 * std::exp(-time / 100);
  }
  const std::vector<NoiseEvent> events = analyse(samples).channels[0].timeline.events;
  ASSERT_EQ(events.size(), 3U);
  EXPECT_EQ(event_key(events[0].kind), "warm_up");
  EXPECT_NEAR(events[0].to, 450, 200);
  EXPECT_NEAR(events[0].size.value, 10, 2.5);
  EXPECT_EQ(event_key(events[1].kind), "bump");
  EXPECT_NEAR(events[1].from, 1200, 3);
  EXPECT_NEAR(events[1].to, 1210, 3);
  EXPECT_EQ(event_key(events[2].kind), "step");
  EXPECT_NEAR(events[2].from, 2400, 6);
  EXPECT_NEAR(events[2].size.value, 3, 1);
}

TEST(Events, OrdinaryNoiseHasNone) {
  std::size_t found = 0;
  for (const NoiseModel& model : published_marker_models())
    found += find_events(samples_like(model, 1200, 2), rate).events.size();
  EXPECT_EQ(found, 0U);
}

TEST(Analysis, TellsMotionFromARandomWalk) {
  Samples samples = samples_like(exact_model({1e-8, 0, 1e-8, 0, 0}), 60, 1);
  EXPECT_EQ(analyse(samples).channels[0].status, ChannelStatus::still);
  for (std::size_t i = 0; i < samples.size(); ++i)
    samples[i] += std::sin(static_cast<double>(i) / 40);
  const NoiseResult moving = analyse(samples, "");
  EXPECT_EQ(moving.channels[0].status, ChannelStatus::moving);
  EXPECT_TRUE(test::contains(join(moving.warnings, " "), "moving"));
}

TEST(Analysis, RefusesWhatHasNoNoise) {
  EXPECT_ERROR(analyse(Samples(1000, 3.0)), UndeterminedError, "constant");
  EXPECT_ERROR(analyse(Samples(1000, missing_value)), UndeterminedError, "missing");
  EXPECT_ERROR(analyse({1, 2}), UndeterminedError, "too few");
  EXPECT_ERROR(analyse({1, 2, 1e300, 4, 5}), InputError, "limit");
}

TEST(Analysis, SurvivesAnyLengthAndGaps) {
  for (std::uint64_t seed = 0; seed < 120; ++seed) {
    Random random(seed);
    Samples samples =
        samples_like(published_marker_models()[seed % 21], 0.12 * std::pow(1.05, seed), seed);
    if (seed % 3 == 0)
      std::ranges::transform(samples, samples.begin(),
                             [](double x) { return std::round(200 * x); });
    if (seed % 2 == 0)
      add_gaps(samples, random.uniform(0, 0.6), random.uniform(0, 0.2) * static_cast<double>(seed),
               random);
    const ChannelNoise channel =
        analyse_noise({{"x", "", samples}, {"y", "", samples_like(unit_white, 0.1, 1)}}, rate,
                      {.curve = {all_estimators[seed % 7]}})
            .channels[0];
    SCOPED_TRACE(seed);
    for (const double high : channel.curve.high) ASSERT_TRUE(std::isfinite(high));
    if (!channel.fit) continue;
    for (const Estimate& h : channel.fit->model.laws)
      ASSERT_TRUE(h.low <= h.value && h.value <= h.high && std::isfinite(h.high));
    for (const auto& [q, tc] : channel.fit->model.markov)
      ASSERT_TRUE(std::isfinite(q.high) && tc.contains(tc.value));
  }
}

/// Four markers and a quaternion on a body that has the given orientations.
Recording body_recording(const std::vector<Quaternion>& orientations, double marker_sd) {
  Recording recording = simulate_recording({marker_channels(4, unit_white.scaled(marker_sd)), rate,
                                            static_cast<double>(orientations.size()) / rate});
  for (std::size_t i = 0; i < orientations.size(); ++i) {
    for (std::size_t x = 0; x < 12; x += 3) {
      const auto value = [&](std::size_t axis) -> double& {
        return recording.channels[x + axis].values[i];
      };
      const Vector3 turned = orientations[i] * Vector3(value(0), value(1), value(2));
      for (int axis = 0; axis < 3; ++axis) value(axis) = turned[axis];
    }
  }
  for (int k = 0; k < 4; ++k) {
    Channel channel{std::string("q") + "xyzw"[k], "", Role::orientation, "body", "xyzw"[k],
                    recording.channels[0].clock};
    for (std::size_t i = 0; i < orientations.size(); ++i)
      channel.values.push_back(orientations[i].coeffs()[k] * (i % 3 == 0 ? -1 : 1));
    recording.channels.push_back(channel);
  }
  return recording;
}

TEST(Rotation, QuaternionsAndMarkersGiveTheTrueNoise) {
  Random random(1);
  std::vector<Quaternion> orientations;
  while (orientations.size() < 5000) {
    const Vector3 jitter(random.normal(0, 1e-4), random.normal(0, 2e-4), random.normal(0, 3e-4));
    orientations.push_back(exp_quaternion(jitter) * exp_quaternion({0, 3.1415, 0}));
  }
  const NoiseResult result =
      analyse_noise(body_recording(orientations, 1e-5), {.rigid_bodies = {{"M*"}}, .fit = false});
  for (const std::string body : {"body.r", "M1+M2+M3+M4.r"}) {
    for (int axis = 0; axis < 3; ++axis) {
      const ChannelNoise* channel = find_channel(result, body + "xyz"[axis]);
      ASSERT_NE(channel, nullptr) << body;
      EXPECT_NEAR(channel->curve.dev[0] / (1e-4 * (axis + 1)), 1, 0.04) << channel->name;
    }
  }
}

TEST(Rotation, DistancesOnAMovingBodyAreStill) {
  std::vector<Quaternion> orientations;
  for (int i = 0; i < 3000; ++i)
    orientations.push_back(exp_quaternion({std::sin(i / 50.0), i / 300.0, 0}));
  const NoiseResult result =
      analyse_noise(body_recording(orientations, 0.01),
                    {.channels = {"M4.x"}, .rigid_bodies = {{"M*"}}, .fit = false});
  EXPECT_EQ(result.channels[0].status, ChannelStatus::moving);
  const ChannelNoise* distance = find_channel(result, "M1-M4");
  ASSERT_NE(distance, nullptr);
  EXPECT_EQ(distance->status, ChannelStatus::still);
  EXPECT_NEAR(distance->sd, 0.01 * std::sqrt(2.0), 6e-4);
}

TEST(Imu, FiguresAreThoseOfKalibrsOwnModel) {
  // Kalibr draws white noise of N/√Δt, and a bias that steps by K√Δt.
  constexpr double density = 2e-3;
  constexpr double walk = 6e-4;
  Random random(5);
  Samples samples(720000);
  double bias = 0;
  for (double& x : samples)
    x = (bias += random.normal(0, walk / std::sqrt(rate))) +
        random.normal(0, density * std::sqrt(rate));
  const ImuFigures found = imu_figures(analyse(samples).channels[0].fit->model, rate);
  EXPECT_NEAR(found.noise_density.value / density, 1, 0.01);
  EXPECT_NEAR(found.random_walk.value / walk, 1, 0.15);
  EXPECT_TRUE(found.bias_instability.is_absent());
}

std::vector<Finding> compare(const NoiseResult& before, const NoiseResult& after) {
  return compare_noise({{"before", before}, {"after", after}}).findings;
}

TEST(Compare, AllowsForUnitsRatesAndLengths) {
  const NoiseModel model = typical_marker_model();
  const NoiseResult baseline = analyse(samples_like(model, 1800, 1));
  EXPECT_TRUE(
      compare(baseline, analyse(samples_like(model.scaled(1e-3), 600, 2, 240), "m", 240)).empty());
  EXPECT_ERROR(compare(baseline, analyse(samples_like(model, 60, 3), "deg")), InputError,
               "cannot be converted");
}

TEST(Compare, NamesANewMarkovTermAndANewTone) {
  const NoiseResult baseline = analyse(samples_like(unit_white, 1800, 1));
  const NoiseResult faulty = analyse(
      samples_like(exact_model({0, 0, 2 / rate, 0, 0}, {{0.22, 0.5}}, {{0.2, 23}}), 1800, 2));
  const std::vector<Finding> findings = compare(baseline, faulty);
  ASSERT_EQ(findings.size(), 2U);
  EXPECT_EQ(findings[0].kind + " " + findings[0].cause, "worse new_markov");
  EXPECT_TRUE(*findings[0].tau_from < 1 && 1 < *findings[0].tau_to);
  EXPECT_TRUE(test::contains(findings[1].message, "new tone at 23 Hz"));
  for (const Finding& finding : compare(faulty, baseline)) EXPECT_EQ(finding.kind, "better");
}

TEST(Compare, FindsTheCameraThatMadeThingsWorse) {
  const auto study = [](double last_factor) {
    std::vector<LabelledResult> results;
    for (const int count : {2, 3, 4, 8}) {
      const double sd = (count == 8 ? last_factor : 1) / std::sqrt(count);
      results.push_back(
          {std::to_string(count), analyse(samples_like(unit_white.scaled(sd), 300, count))});
    }
    return compare_noise(results);
  };
  const Comparison healthy = study(1);
  EXPECT_FALSE(healthy.any_worse());
  EXPECT_NEAR(healthy.count_laws.at(0).exponent.value, -0.5, 0.02);
  EXPECT_TRUE(test::contains(study(1.7).findings.back().message, "from 4 to 8 cameras"));
}

TEST(Analysis, AFitThatDidNotConvergeGivesAWarningAndNoModel) {
  const Samples plain = samples_like(unit_white, 60, 1);
  Samples tiny = plain;
  for (double& x : tiny) x *= 1e-155;  // One over its density overflows.
  const NoiseResult result = analyse_noise({{"plain", "mm", plain}, {"tiny", "mm", tiny}}, rate);
  EXPECT_TRUE(result.channels[0].fit);
  EXPECT_FALSE(result.channels[1].fit);
  EXPECT_FALSE(result.channels[1].allan.tau.empty());
  const std::string warnings = join(result.warnings, "\n");
  EXPECT_TRUE(
      test::contains(warnings, "tiny: the fit of the noise model did not converge: its cost"));
  EXPECT_FALSE(test::contains(warnings, "too short for a noise model"));
}

}  // namespace
}  // namespace rigscope
