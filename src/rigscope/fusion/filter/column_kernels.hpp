#pragma once

#include <cstddef>

// The filter's work on whole columns of its covariance, in SIMD for the processor at hand.
// Matrices are column-major, and all but the small factors have `rows` rows.

namespace rigscope::fusion::column_kernels {

inline constexpr std::size_t rows = 18;

/// The blocks of a Transition.
struct Step {
  double duration;
  const double* velocity_per_attitude;
  const double* integral_per_bias;
  const double* optical_decay;
};

/// m ← m Fᵀ, for a square m.
void times_transposed(double* m, const Step& f);
/// m ← m F.
void times(double* m, const Step& f);
/// sum += factor × a bᵀ, for a and b of three columns and a square sum.
void add_outer(double* sum, double factor, const double* a, const double* b);
/// product = m b, for a square m and b of three columns. Rows of b that are zero cost nothing.
void multiply(double* product, const double* m, const double* b);

}  // namespace rigscope::fusion::column_kernels
