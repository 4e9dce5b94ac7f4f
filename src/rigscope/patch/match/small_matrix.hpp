#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace rigscope::patch {

using Vector2 = Eigen::Vector2d;
using Matrix2 = Eigen::Matrix2d;

[[nodiscard]] inline double determinant(const Matrix2& m) {
  return m(0, 0) * m(1, 1) - m(0, 1) * m(1, 0);
}

[[nodiscard]] inline Matrix2 inverse(const Matrix2& m) {
  Matrix2 adjugate;
  adjugate << m(1, 1), -m(0, 1), -m(1, 0), m(0, 0);
  return adjugate / determinant(m);
}

/// Of a symmetric matrix, ascending.
[[nodiscard]] inline Vector2 eigenvalues(const Matrix2& m) {
  const double half_gap = (m(0, 0) - m(1, 1)) / 2;
  const double radius = std::sqrt(half_gap * half_gap + m(0, 1) * m(0, 1));
  return {m.trace() / 2 - radius, m.trace() / 2 + radius};
}

/// Gauss-Jordan inversion in place, for a matrix that need not be symmetric. It does not pivot, so
/// that it doubles as the test that a Newton step leads downhill: false at a pivot that is not
/// positive. The last unknowns are eliminated first, so put offsets and other nuisance terms there.
template <int Size>
[[nodiscard]] bool invert_positive(Eigen::Matrix<double, Size, Size>& m) {
  for (int k = Size - 1; k >= 0; --k) {
    if (!(m(k, k) > 0)) return false;
    const double reciprocal = 1 / m(k, k);
    m(k, k) = 1;
    const Eigen::Matrix<double, Size, 1> pivot_column = m.col(k) * reciprocal;
    for (int j = 0; j < Size; ++j) {
      const double factor = m(k, j);
      m(k, j) = 0;
      m.col(j) -= factor * pivot_column;
    }
    m.col(k) = pivot_column;
  }
  return true;
}

}  // namespace rigscope::patch
