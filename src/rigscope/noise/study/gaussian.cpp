#include "rigscope/noise/gaussian.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/spectrum/fourier.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr std::size_t jackknife_blocks = 16;  // More would allow for less correlation.
constexpr std::size_t fewest_blocks = 4;      // With data. Student's factor is then already 3.2.

/// Evenly spaced samples, at most `most`, missing ones included.
std::vector<double> thinned(std::span<const double> samples, std::size_t most) {
  std::vector<double> kept;
  for (std::size_t i = 0; i < samples.size(); i += samples.size() / most + 1)
    kept.push_back(samples[i]);
  return kept;
}

/// Σ v vᵀ over frames, with v = (first, second, distance, 1), each counted from its own origin.
struct PairSums {
  Eigen::Matrix4d sums = Eigen::Matrix4d::Zero();

  [[nodiscard]] double mean(int k) const { return sums(k, 3) / sums(3, 3); }
  [[nodiscard]] double covariance(int j = 0, int k = 1) const {
    return (sums(j, k) - sums(j, 3) * mean(k)) / (sums(3, 3) - 1);
  }
  [[nodiscard]] double sd(int k) const { return std::sqrt(std::max(0.0, covariance(k, k))); }
  [[nodiscard]] DistanceDeviations deviations() const {
    return distance_deviations(sd(0), sd(1), covariance());
  }
};

/// The variance is (n - 1)/n Σ (θᵢ - mean θ)², with θᵢ the statistic without block i of n.
Estimate jackknife(const std::vector<PairSums>& blocks,
                   const std::function<double(const PairSums&)>& statistic,
                   double lowest = -infinity, double highest = infinity) {
  PairSums total;
  for (const PairSums& block : blocks) total.sums += block.sums;
  std::vector<double> values;
  for (const PairSums& block : blocks) values.push_back(statistic({total.sums - block.sums}));
  const auto count = static_cast<double>(values.size());
  const double margin =
      student_quantile(0.975, count - 1) * moments(values).sd * (count - 1) / std::sqrt(count);
  const double value = statistic(total);
  return {value, std::max(lowest, value - margin), std::min(highest, value + margin)};
}

}  // namespace

DistanceDeviations distance_deviations(double sd1, double sd2, double covariance) {
  return {sd1 * std::sqrt(2.0), sd2 * std::sqrt(2.0), std::hypot(sd1, sd2),
          std::sqrt(std::max(0.0, square(sd1) + square(sd2) - 2 * covariance))};
}

Normality test_normality(std::span<const double> samples) {
  std::vector<double> values = thinned(samples, 1 << 14);
  const Moments spread = moments(values);
  if (spread.count < 8 || spread.sd == 0) return {};
  const auto count = static_cast<double>(spread.count);
  const double sd = spread.sd * std::sqrt(1 - 1 / count);
  Normality result{.excess_kurtosis = -3};
  for (double& x : values) {
    x = std::isnan(x) ? 0 : (x - spread.mean) / sd;
    result.skewness += x * x * x / count;
    result.excess_kurtosis += square(x * x) / count;
  }
  values.resize(std::bit_ceil(2 * values.size()));
  // Correlation multiplies the variances of the third and fourth moments by Σρ³ and Σρ⁴.
  double cubes = 0;
  double fourth_powers = 0;
  for (const double products : lag_sums(periodogram(values))) {
    const double rho = products / count;
    cubes += rho * rho * rho;
    fourth_powers += square(rho * rho);
  }
  result.p_value = chi_squared_tail(count * (square(result.skewness) / (6 * std::max(cubes, 0.1)) +
                                             square(result.excess_kurtosis) / (24 * fourth_powers)),
                                    2);
  return result;
}

Density estimate_density(std::span<const double> samples) {
  constexpr int points = 101;
  std::vector<double> values = thinned(samples, 1 << 15);
  std::erase_if(values, [](double x) { return std::isnan(x); });
  const Moments spread = moments(values);
  if (!(spread.sd > 0)) return {};
  const auto count = static_cast<double>(values.size());
  const double spacing = 9 * spread.sd / (points - 1);
  const double width = std::max(spacing, 1.06 * spread.sd * std::pow(count, -0.2));  // Silverman.
  Density result{{}, std::vector(points, 0.0)};
  for (int i = 0; i < points; ++i)
    result.value.push_back(spread.mean + (i - (points - 1) / 2.0) * spacing);
  for (const double x : values) {
    auto i = std::ranges::lower_bound(result.value, x - 4 * width) - result.value.begin();
    for (; i < points && result.value[i] < x + 4 * width; ++i) {
      result.density[i] += std::exp(-square((result.value[i] - x) / width) / 2) /
                           (count * width * std::sqrt(2 * pi));
    }
  }
  return result;
}

std::optional<GaussianPair> gaussian_pair(std::span<const double> first,
                                          std::span<const double> second,
                                          std::span<const double> distance) {
  const std::array series{first, second, distance};
  std::array<double, 3> origin{};
  for (std::size_t k = 0; k < 3; ++k) origin[k] = moments(thinned(series[k], 1 << 16)).mean;
  std::vector<PairSums> blocks(jackknife_blocks);
  for (std::size_t b = 0; b < jackknife_blocks; ++b) {
    Eigen::Matrix4d sums = Eigen::Matrix4d::Zero();
    for (std::size_t i = b * first.size() / jackknife_blocks,
                     end = (b + 1) * first.size() / jackknife_blocks;
         i < end; ++i) {
      const std::array<double, 4> v{first[i] - origin[0], second[i] - origin[1],
                                    distance[i] - origin[2], 1};
      if (std::isnan(v[0] + v[1] + v[2])) continue;
      for (int k = 0; k < 3; ++k) {  // Only the entries that are read.
        sums(k, k) += v[k] * v[k];
        sums(k, 3) += v[k];
      }
      sums(0, 1) += v[0] * v[1];
      ++sums(3, 3);
    }
    blocks[b].sums = sums;
  }
  std::erase_if(blocks, [](const PairSums& block) { return block.sums(3, 3) == 0; });
  if (blocks.size() < fewest_blocks) return std::nullopt;

  const auto describe = [&](int k) {
    return GaussianSeries{
        jackknife(blocks, [&](const PairSums& sums) { return origin[k] + sums.mean(k); }),
        jackknife(
            blocks, [&](const PairSums& sums) { return sums.sd(k); }, 0),
        test_normality(series[k]), estimate_density(series[k])};
  };
  const auto sigma = [&](double DistanceDeviations::*which) {
    return jackknife(
        blocks, [&](const PairSums& sums) { return sums.deviations().*which; }, 0);
  };
  const auto correlation = [](const PairSums& sums) {
    return sums.sd(0) * sums.sd(1) > 0 ? sums.covariance() / (sums.sd(0) * sums.sd(1)) : 0;
  };
  return GaussianPair{
      .first = describe(0),
      .second = describe(1),
      .distance = describe(2),
      .covariance = jackknife(blocks, [](const PairSums& sums) { return sums.covariance(); }),
      .correlation = jackknife(blocks, correlation, -1, 1),
      .sigma_a1 = sigma(&DistanceDeviations::a1),
      .sigma_a2 = sigma(&DistanceDeviations::a2),
      .sigma_b = sigma(&DistanceDeviations::b),
      .sigma_c = sigma(&DistanceDeviations::c)};
}

Estimate standard_error_of_mean(const NoiseModel& model, double tau, double rate_hz,
                                double duration) {
  // A mean over τ differs from the mean over 2τ by half an Allan variance, and so on upwards.
  NoiseModel stationary = model;
  stationary[Law::random_walk] = stationary[Law::flicker] = {};
  double variance = 0;
  double uncertainty = 0;
  for (int octave = 0; octave < 40; ++octave) {
    const double scale = std::ldexp(std::max(1.0, std::round(tau * rate_hz)) / rate_hz, octave);
    const double inside = std::clamp(duration / scale - 1, 0.0, 1.0);  // What fits of 2 × scale.
    const double whole = model_allan_variance(model, scale, rate_hz);
    const double part =
        std::lerp(model_allan_variance(stationary, scale, rate_hz), whole, inside) / 2;
    variance += part;
    uncertainty += square(part) / std::max(1.0, duration / (2 * scale));
  }
  if (!(uncertainty > 0)) return {};
  const double dof = square(variance) / uncertainty;  // Satterthwaite.
  return {std::sqrt(variance), std::sqrt(variance * dof / chi_squared_quantile(0.975, dof)),
          std::sqrt(variance * dof / chi_squared_quantile(0.025, dof))};
}

}  // namespace rigscope
