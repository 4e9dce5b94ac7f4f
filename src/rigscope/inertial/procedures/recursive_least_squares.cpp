#include "rigscope/inertial/procedures/recursive_least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

/// Large enough to mean ignorance, and small enough for the subtraction in add().
constexpr double starting_variance = 1e6;
constexpr double determined_share = 1e-4;  // Of that; an input that never varies stays far above.
constexpr std::size_t most_blocks = 64;    // Long enough to show drift, and enough to correlate.
constexpr double most_correlation = 0.95;  // Keeps (1 + ρ) / (1 - ρ) to 39; it has no limit at 1.
constexpr double outlier_sigmas = 6;       // Normal noise passes it twice in 10⁹ samples.
constexpr int outlier_passes = 3;          // A gross outlier can hide smaller ones from a pass.

/// The variance of white noise that would make a mean as uncertain as these residuals do: from the
/// means of blocks, taken as a first-order autoregression.
double long_run_variance(const std::vector<double>& residuals) {
  const std::size_t blocks = std::min(most_blocks, residuals.size());
  const std::size_t length = residuals.size() / blocks;
  double squares = 0;
  double products = 0;
  double previous = 0;
  for (std::size_t block = 0; block < blocks; ++block) {
    const double mean = moments(std::span(residuals).subspan(block * length, length)).mean;
    squares += square(mean);
    products += mean * previous;
    previous = mean;
  }
  const double correlation =
      squares > 0 ? std::clamp(products / squares, 0.0, most_correlation) : 0;
  return std::max(square(root_mean_square(residuals)),
                  squares / blocks * length * (1 + correlation) / (1 - correlation));
}

}  // namespace

RecursiveLeastSquares::RecursiveLeastSquares(Eigen::Index inputs, Eigen::Index outputs)
    : coefficients_(Matrix::Zero(inputs, outputs)),
      covariance_(starting_variance * Matrix::Identity(inputs, inputs)),
      gain_(inputs) {}

void RecursiveLeastSquares::add(const Vector& inputs, const Vector& outputs) {
  gain_ = covariance_.lazyProduct(inputs);
  const double spread = 1 + inputs.dot(gain_);
  for (Eigen::Index output = 0; output < outputs.size(); ++output) {
    const double surprise = outputs[output] - coefficients_.col(output).dot(inputs);
    coefficients_.col(output) += gain_ * (surprise / spread);
  }
  gain_ /= std::sqrt(spread);
  covariance_ -= gain_.lazyProduct(gain_.transpose());
}

bool RecursiveLeastSquares::determines(Eigen::Index input) const {
  return covariance_(input, input) < determined_share * starting_variance;
}

LinearFit fit_recursively(const Matrix& inputs, const Matrix& outputs) {
  std::vector<Eigen::Index> kept(inputs.cols());
  std::iota(kept.begin(), kept.end(), 0);
  for (int pass = 0;; ++pass) {
    RecursiveLeastSquares estimator(inputs.rows(), outputs.rows());
    for (const Eigen::Index i : kept) estimator.add(inputs.col(i), outputs.col(i));
    LinearFit fit{estimator.coefficients(), estimator.coefficients(), Vector(outputs.rows())};
    for (Eigen::Index i = 0; i < inputs.rows(); ++i)
      fit.determined.push_back(estimator.determines(i));
    const Matrix residuals = outputs - transpose_multiply(fit.coefficients, inputs);
    for (Eigen::Index output = 0; output < outputs.rows(); ++output) {
      const auto used = values_of(kept, [&](Eigen::Index i) { return residuals(output, i); });
      fit.residual_sd[output] = root_mean_square(used);
      fit.sd.col(output) = (estimator.unit_variances() * long_run_variance(used)).cwiseSqrt();
    }
    const auto outlier = [&](Eigen::Index i) {
      return (residuals.col(i).array().abs() > outlier_sigmas * fit.residual_sd.array()).any();
    };
    if (pass == outlier_passes || std::erase_if(kept, outlier) == 0) return fit;
  }
}

}  // namespace rigscope
