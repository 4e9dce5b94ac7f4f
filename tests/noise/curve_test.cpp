#include "rigscope/noise/curve.hpp"

#include <cmath>
#include <fstream>
#include <sstream>
#include <utility>

#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/recording/read.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using Samples = std::vector<double>;

Samples read_column(const std::string& file) {
  return read_recording(test::data_path("noise/" + file), {.rate_hz = 1}).channels.at(0).values;
}

struct Stable32Table {
  Samples tau, low, dev, high;
};

Stable32Table read_table(const std::string& file) {
  Stable32Table table;
  std::ifstream in(test::data_path("noise/" + file));
  for (std::string line; std::getline(in, line);) {
    std::istringstream cells(line);
    std::array<double, 7> row{};
    for (double& cell : row) cells >> cell;
    if (!cells) continue;
    table.tau.push_back(row[1]);
    table.low.push_back(row[4]);
    table.dev.push_back(row[5]);
    table.high.push_back(row[6]);
  }
  return table;
}

void expect_close(const Samples& found, const Samples& expected, double relative) {
  ASSERT_FALSE(expected.empty());
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    EXPECT_NEAR(found[i] / expected[i], 1, relative) << "point " << i;
}

Samples simulate(const NoiseModel& model, std::size_t count, std::uint64_t seed) {
  Random random(seed);
  return simulate_noise(model, 1, count, random);
}

/// Half the mean square difference of neighbouring means, straight from the definition.
double defined_oadev(const Samples& samples, std::size_t m) {
  Samples differences;
  for (std::size_t i = 0; i + 2 * m <= samples.size(); ++i) {
    double sum = 0;
    for (std::size_t k = 0; k < m; ++k) sum += samples[i + m + k] - samples[i + k];
    differences.push_back(sum / static_cast<double>(m));
  }
  return root_mean_square(differences) / std::sqrt(2.0);
}

TEST(Curve, MatchesNistToSevenDigits) {
  Samples samples;
  for (std::uint64_t n = 1234567890; samples.size() < 1000; n = 16807 * n % 2147483647) {
    samples.push_back(static_cast<double>(n) / 2147483647);
  }
  const std::vector<std::pair<Estimator, Samples>> published{
      {Estimator::adev, {0.2922319, 0.09965736, 0.03897804}},
      {Estimator::oadev, {0.2922319, 0.09159953, 0.03241343}},
      {Estimator::mdev, {0.2922319, 0.06172376, 0.02170921}},
      {Estimator::hdev, {0.2943883, 0.1052754, 0.03910860}},
      {Estimator::ohdev, {0.2943883, 0.09581083, 0.03237638}},
      {Estimator::totdev, {0.2922319, 0.09134743, 0.03406530}},
      {Estimator::tdev, {0.1687202, 0.3563623, 1.253382}}};
  for (const auto& [estimator, dev] : published) {
    SCOPED_TRACE(estimator_key(estimator));
    expect_close(stability_curve(samples, 1, {estimator, {1, 10, 100}}).dev, dev, 3e-7);
  }
}

TEST(Curve, LongLagsInStripsMatchPlainSums) {
  for (const std::size_t count : {70'000, 70'141, 70'144}) {
    Samples samples(count);
    Random random(count);
    for (double& sample : samples) sample = random.normal();
    std::fill_n(samples.begin(), 3002, missing_value);
    Samples sums{0};
    for (const double sample : samples)
      sums.push_back(sums.back() + (std::isnan(sample) ? 0 : sample));
    const Samples taus{8192, 8193, 10'240};
    Samples allan, hadamard;
    for (const double tau : taus) {
      const auto m = static_cast<std::size_t>(tau);
      Samples second, third;
      for (std::size_t i = 3002; i + 2 * m <= count; ++i) {
        second.push_back(sums[i + 2 * m] - 2 * sums[i + m] + sums[i]);
        if (second.size() > m) third.push_back(second.back() - second[second.size() - 1 - m]);
      }
      allan.push_back(root_mean_square(second) / tau / std::sqrt(2.0));
      hadamard.push_back(root_mean_square(third) / tau / std::sqrt(6.0));
    }
    expect_close(stability_curve(samples, 1, {Estimator::oadev, taus}).dev, allan, 1e-10);
    expect_close(stability_curve(samples, 1, {Estimator::ohdev, taus}).dev, hadamard, 1e-10);
  }
}

TEST(Curve, MatchesStable32OnPhase) {
  REQUIRE_DATA();
  const Samples phase = read_column("stable32-phase/PHASE.DAT");
  for (const Estimator estimator : all_estimators) {
    const std::string key(estimator_key(estimator));
    SCOPED_TRACE(key);
    const Stable32Table table = read_table("stable32-phase/phase_dat_" + key + "_octave.txt");
    const Curve curve = stability_curve(
        phase, 1, {.estimator = estimator, .taus = table.tau, .phase = true, .confidence = 0.683});
    expect_close(curve.dev, table.dev, 1e-4);
    expect_close(curve.low, table.low, 0.03);
    expect_close(curve.high, table.high, 0.07);
  }
}

TEST(Curve, KeepsPrecisionOnATenMegahertzOscillator) {
  REQUIRE_DATA();
  const Samples hertz = read_column("stable32-ocxo/ocxo_frequency.txt");
  for (const Estimator estimator : {Estimator::oadev, Estimator::mdev}) {
    Stable32Table table = read_table("stable32-ocxo/stable32_" +
                                     std::string(estimator_key(estimator)) + "_alltau.txt");
    for (double& dev : table.dev) dev *= 1e7;
    expect_close(stability_curve(hertz, 1, {estimator, table.tau}).dev, table.dev, 1e-4);
  }
}

TEST(Curve, MatchesThePublishedAdisCurve) {
  REQUIRE_DATA();
  const Recording imu =
      read_recording(test::data_path("noise/adis16405/adis16405_counts.csv.gz"), {.rate_hz = 100});
  std::vector<std::pair<Samples, Samples>> published;
  std::string name;
  for (const std::string& line :
       split(test::read_bytes(test::data_path("noise/adis16405/adis_av.csv")), '\n')) {
    const std::vector<std::string> cells = split(line, ',');
    if (cells.size() < 3 || !parse_number(cells[1])) continue;
    if (std::exchange(name, cells[0]) != cells[0]) published.emplace_back();
    published.back().first.push_back(*parse_number(cells[1]));
    published.back().second.push_back(*parse_number(cells[2]) /
                                      (published.size() <= 3 ? 0.05 : 0.00333));
  }
  ASSERT_EQ(published.size(), 6U);
  for (std::size_t i = 0; i < 6; ++i) {
    expect_close(stability_curve(imu.channels[i].values, 100, {.taus = published[i].first}).dev,
                 published[i].second, 1e-4);
  }
}

TEST(Curve, LeavesOutDifferencesThatTouchAGap) {
  Samples samples = simulate(exact_model({1e-4, 0, 1, 0, 0}), 40000, 1);
  std::fill_n(&samples[7000], 300, missing_value);
  samples[16384] = samples.back() = missing_value;
  for (std::size_t i = 7300; i < samples.size(); ++i)
    samples[i] += 1000;  // Closing up would show this.
  const Curve curve = stability_curve(samples, 1, {.taus = {1, 7, 33, 150}});
  for (std::size_t i = 0; i < 4; ++i) {
    EXPECT_NEAR(curve.dev.at(i) / defined_oadev(samples, static_cast<std::size_t>(curve.tau[i])), 1,
                1e-9);
  }
}

TEST(Curve, ScatteredGapsLeaveEveryEstimatorUnbiased) {
  const Samples whole = simulate(exact_model({0, 0, 1, 0, 0}, {{0.1, 30}}), 200000, 2);
  Samples gappy = whole;
  Random random(3);
  add_gaps(gappy, 0.2, 0.1, random);
  for (const Estimator estimator : all_estimators) {
    SCOPED_TRACE(estimator_key(estimator));
    const CurveOptions options{estimator, {1, 3, 10, 100, 1000}};
    expect_close(stability_curve(gappy, 1, options).dev, stability_curve(whole, 1, options).dev,
                 0.035);
  }
}

TEST(Curve, AGapInPhaseCostsOnlyItsOwnTerms) {
  Samples phase = simulate(exact_model({0, 0, 1, 0, 0}), 20000, 4);
  const CurveOptions options{.taus = {1, 10, 1000}, .phase = true};
  const Curve whole = stability_curve(phase, 1, options);
  for (std::size_t i = 50; i < phase.size(); i += 97) phase[i] = missing_value;
  expect_close(stability_curve(phase, 1, options).dev, whole.dev, 0.01);
}

TEST(Curve, IntervalsHoldTheTruthForEachLaw) {
  for (const Law law : all_laws) {
    NoiseModel model;
    model[law].value = 1;
    Samples held;
    for (std::uint64_t seed = 0; seed < 150; ++seed) {
      const Curve curve =
          stability_curve(simulate(model, 4000, seed), 1, {.taus = {1, 8, 60, 400}});
      for (std::size_t i = 0; i < curve.tau.size(); ++i) {
        const double truth = std::sqrt(law_allan_variance(law, curve.tau[i], 1));
        held.push_back(curve.low[i] <= truth && truth <= curve.high[i] ? 1 : 0);
      }
    }
    EXPECT_GT(moments(held).mean, 0.92) << law_key(law);
    // Blue and violet noise are told from white with caution, which widens their intervals.
    EXPECT_LE(moments(held).mean, law < Law::blue ? 0.985 : 0.998) << law_key(law);
  }
}

}  // namespace
}  // namespace rigscope
