#pragma once

#include <Eigen/Core>
#include <optional>

namespace rigscope {

// Eigen's dynamic products and decompositions take seconds to compile in each file that uses
// them. These wrappers compile them once.

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

/// a b.
[[nodiscard]] Matrix multiply(const Matrix& a, const Matrix& b);
/// aᵀ b.
[[nodiscard]] Matrix transpose_multiply(const Matrix& a, const Matrix& b);
/// J C Jᵀ: the covariance of J x.
[[nodiscard]] Matrix propagate(const Matrix& jacobian, const Matrix& covariance);

/// The lower triangle L with L Lᵀ = a; nothing unless `a` is positive definite.
[[nodiscard]] std::optional<Matrix> cholesky(const Matrix& a);
/// x with a x = b; nothing unless the symmetric `a` is positive definite.
[[nodiscard]] std::optional<Matrix> solve_positive(const Matrix& a, const Matrix& b);

struct SymmetricEigen {
  Vector values;   ///< Ascending.
  Matrix vectors;  ///< One per column.
};
[[nodiscard]] SymmetricEigen symmetric_eigen(const Matrix& a);

/// The inverse of an information matrix. A direction that it leaves free gets a huge variance,
/// where a pseudo-inverse would give it none. Parameters may be in very different units.
[[nodiscard]] Matrix covariance_from_information(const Matrix& information);

/// The x that minimises |a x - b|, by pivoted QR.
[[nodiscard]] Vector solve_least_squares(const Matrix& a, const Vector& b);

}  // namespace rigscope
