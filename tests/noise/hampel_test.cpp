#include "rigscope/noise/hampel.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/analysis.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using Samples = std::vector<double>;

std::vector<std::size_t> defined_outliers(const Samples& samples, const HampelOptions& options) {
  std::vector<std::size_t> indices;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const Samples window(samples.data() + i - std::min(i, options.half_window),
                         samples.data() + std::min(samples.size(), i + options.half_window + 1));
    const double distance = std::abs(samples[i] - median(window));
    if (distance > std::max(options.least_distance, options.sigmas * robust_sd(window)))
      indices.push_back(i);
  }
  return indices;
}

Samples unit_noise(std::size_t count) {
  Random random(1);
  return simulate_noise(exact_model({0, 0, 2, 0, 0}), 1, count, random);
}

ChannelNoise clean(const Samples& samples, std::optional<double> sigmas = {}) {
  return analyse_noise({{"x", "", samples}}, 120, {.hampel_sigmas = sigmas, .fit = false})
      .channels[0];
}

RC_GTEST_PROP(Hampel, AgreesWithTheDefinition, (std::uint64_t seed)) {
  Random random(seed);
  Samples samples(1 + random.index(400));
  const double steps_per_sd = random.uniform() < 0.5 ? 2 : 1024;  // The first gives many ties.
  for (double& x : samples)
    x = std::round(random.normal() * (random.uniform() < 0.03 ? 9 : 1) * steps_per_sd) /
        steps_per_sd;
  add_gaps(samples, random.uniform(0, 0.3), 5, random);
  const HampelOptions options{1 + random.index(40), random.uniform(1, 4),
                              random.uniform() < 0.5 ? 0 : random.uniform(1, 6)};
  std::vector<std::size_t> found;
  for (const Outlier& outlier : hampel_outliers(samples, options)) found.push_back(outlier.index);
  RC_ASSERT(found == defined_outliers(samples, options));
}

TEST(Hampel, ThePapersThresholdBiasesCleanDataAndTheDefaultDoesNot) {
  const Samples samples = unit_noise(200000);
  const ChannelNoise paper = clean(samples, 3);
  EXPECT_NEAR(static_cast<double>(paper.outliers) / 200000, 0.0037, 0.0005);
  EXPECT_NEAR(square(paper.sd), 0.963, 0.008);
  EXPECT_LE(clean(samples).outliers, 1U);
}

TEST(Hampel, TheDefaultFindsSpikesAndTellsWhen) {
  Samples samples = unit_noise(50000);
  samples[1200] = 8;
  samples[36000] = -100;
  EXPECT_EQ(clean(samples).outlier_times, (Samples{10, 300}));
}

TEST(Hampel, TheDefaultLeavesQuantisedDataAlone) {
  for (const double sd : {0.2, 0.4, 0.7}) {
    Samples counts = unit_noise(50000);
    for (double& x : counts) x = std::round(sd * x);
    EXPECT_EQ(clean(counts).outliers, 0U) << sd;
    counts[999] = 30;
    EXPECT_EQ(clean(counts).outliers, 1U) << sd;
  }
}

}  // namespace
}  // namespace rigscope
