#pragma once

#include <optional>

#include "rigscope/core/linear_algebra.hpp"

namespace rigscope::camera {

// A calibration spends most of its time on symmetric systems of a few hundred unknowns. These use
// the processor's widest vectors, where Eigen is compiled for the narrowest.

/// sum += factor × a bᵀ.
void add_product(Matrix& sum, double factor, const Matrix& a, const Matrix& b);

/// The same where the result is symmetric, in half the time. Reads the lower triangle of `sum`.
void add_symmetric_product(Matrix& sum, const Matrix& a, const Matrix& b);

/// The Cholesky factor L of a positive definite matrix A = L Lᵀ.
class PositiveFactor {
 public:
  /// Reads the lower triangle. Nothing unless it is positive definite.
  [[nodiscard]] static std::optional<PositiveFactor> of(Matrix matrix);

  [[nodiscard]] const Matrix& lower() const { return lower_; }
  /// A⁻¹ b.
  [[nodiscard]] Vector solve(Vector b) const;
  /// X with X Xᵀ = A⁻¹.
  [[nodiscard]] Matrix inverse_root() const;

 private:
  Matrix lower_;
};

/// The inverse of an information matrix; huge in the directions that it leaves free.
[[nodiscard]] Matrix invert_information(const Matrix& information);

}  // namespace rigscope::camera
