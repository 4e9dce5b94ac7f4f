#include <algorithm>
#include <cmath>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/spectrum/level.hpp"

namespace rigscope::noise {
namespace {

SymmetricEigen laplacian_modes(const std::vector<double>& times) {
  const auto count = std::ssize(times);
  const auto size = static_cast<double>(count);
  Matrix matrix = Matrix::Zero(count, count);
  if (times.back() - times.front() == size - 1) {
    Vector values(count);
    for (Eigen::Index k = 0; k < count; ++k) {
      const double angle = pi * static_cast<double>(k) / size;
      values[k] = square(2 * std::sin(angle / 2));
      for (Eigen::Index i = 0; i < count; ++i) {
        matrix(i, k) = std::sqrt(2 / size) * std::cos(angle * (static_cast<double>(i) + 0.5));
      }
    }
    return {values, matrix};
  }
  for (Eigen::Index i = 0; i + 1 < count; ++i) {
    const double weight = 1 / (times[i + 1] - times[i]);
    matrix(i, i) += weight;
    matrix(i + 1, i + 1) += weight;
    matrix(i, i + 1) = matrix(i + 1, i) = -weight;
  }
  return symmetric_eigen(matrix);
}

}  // namespace

std::vector<SpectralBin> slow_modes(const Level& level, double top_hz) {
  std::vector<double> times;
  std::vector<double> values;
  const double mean = moments(level.samples).mean;
  for (std::size_t i = 0; i < level.samples.size(); ++i) {
    if (std::isnan(level.samples[i])) continue;
    times.push_back(static_cast<double>(i));
    values.push_back(level.samples[i] - mean);
  }
  if (times.size() < 4) return {};
  const auto [eigenvalues, modes] = laplacian_modes(times);
  const Eigen::Index count = eigenvalues.size();
  const Vector power =
      transpose_multiply(modes, Eigen::Map<const Vector>(values.data(), count)).array().square() *
      (2 / level.rate_hz);

  // Rising noise leaks in through the two ends, where it does not cancel. For violet noise that
  // is 0.44 times the filtered density at a quarter of the rate; for the rest it is negligible.
  const double rising = 0.44 * power.segment(count / 3, count / 3).mean();
  std::vector<SpectralBin> bins;
  for (Eigen::Index k = 1; k < count; ++k) {
    const double frequency =
        level.rate_hz / pi * std::asin(std::min(1.0, std::sqrt(eigenvalues[k]) / 2));
    if (frequency > top_hz) break;
    const double ends = square(modes(0, k)) + square(modes(count - 1, k));
    const double leakage = level.gap_density + rising * ends;
    bins.push_back({frequency, power[k] / level.gain(frequency) - leakage, leakage, 1});
  }
  return bins;
}

}  // namespace rigscope::noise
