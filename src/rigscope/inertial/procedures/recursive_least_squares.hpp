#pragma once

#include "rigscope/core/linear_algebra.hpp"

namespace rigscope {

/// Fits outputs = coefficientsᵀ × inputs + noise, one sample at a time (Parnian, eq. 2.9).
/// Inputs should be of about unit size.
class RecursiveLeastSquares {
 public:
  RecursiveLeastSquares(Eigen::Index inputs, Eigen::Index outputs);

  void add(const Vector& inputs, const Vector& outputs);

  /// One column per output.
  [[nodiscard]] const Matrix& coefficients() const { return coefficients_; }
  /// The variance of each input's coefficients, per unit variance of the noise.
  [[nodiscard]] Vector unit_variances() const { return covariance_.diagonal(); }
  /// Whether the inputs have varied enough to fix this one's coefficients.
  [[nodiscard]] bool determines(Eigen::Index input) const;

 private:
  Matrix coefficients_;
  Matrix covariance_;
  Vector gain_;
};

struct LinearFit {
  Matrix coefficients;
  /// Widened for residuals that stay correlated from sample to sample, as drift and hysteresis do.
  Matrix sd;
  Vector residual_sd;
  std::vector<bool> determined;  ///< For each input.
};

/// Fits samples, one per column and in order of time; then again without the gross outliers.
[[nodiscard]] LinearFit fit_recursively(const Matrix& inputs, const Matrix& outputs);

}  // namespace rigscope
