#pragma once

#include <functional>

#include "rigscope/core/linear_algebra.hpp"

namespace rigscope {

// A small dense Levenberg-Marquardt solver, for programs that must start without loading Ceres.

/// A cost and its Gauss-Newton expansion. For residuals r with Jacobian J: r·r, Jᵀr and JᵀJ.
struct Linearisation {
  double cost = 0;
  Vector gradient;
  Matrix information;
};

struct LeastSquaresOptions {
  int max_iterations = 100;
  double tolerance = 1e-10;  ///< Stop when a step lowers the cost by less than this fraction.
  /// Applies a step, for parameters such as rotations that are not simply added to.
  std::function<Vector(const Vector& parameters, const Vector& step)> apply_step;
};

struct LeastSquaresSummary {
  Vector parameters;
  Linearisation at_solution;
  int iterations = 0;
  bool converged = false;
};

[[nodiscard]] LeastSquaresSummary minimise(
    const std::function<Linearisation(const Vector&)>& linearise, const Vector& start,
    const LeastSquaresOptions& options = {});

[[nodiscard]] Linearisation linearise_residuals(const Vector& residuals, const Matrix& jacobian);

/// Central differences, with steps of `step` × max(1, |x|).
[[nodiscard]] Matrix numerical_jacobian(const std::function<Vector(const Vector&)>& function,
                                        const Vector& at, double step = 1e-6);

}  // namespace rigscope
