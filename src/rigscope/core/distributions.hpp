#pragma once

namespace rigscope {

// A quantile is the x with P(X <= x) = p, for 0 < p < 1. A tail is P(X > x).
// Degrees of freedom are positive and need not be whole.

[[nodiscard]] double normal_quantile(double p);
[[nodiscard]] double normal_tail(double x);
[[nodiscard]] double chi_squared_quantile(double p, double dof);
[[nodiscard]] double chi_squared_tail(double x, double dof);
[[nodiscard]] double student_quantile(double p, double dof);
[[nodiscard]] double fisher_quantile(double p, double dof_numerator, double dof_denominator);
[[nodiscard]] double fisher_tail(double x, double dof_numerator, double dof_denominator);

}  // namespace rigscope
