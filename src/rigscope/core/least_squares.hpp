#pragma once

#include <functional>
#include <string_view>

#include "rigscope/core/linear_algebra.hpp"

namespace rigscope {

// The Levenberg-Marquardt solver for every small dense problem.

/// Why an iterative fit stopped. Only `converged` gives a result.
enum class StopReason {
  converged,
  iteration_limit,
  not_finite,  ///< The cost is not a number at the start, or wherever a step leads.
  stalled,     ///< No step lowers the cost, though its slope says that one should.
};

/// For a message: "it ran out of iterations".
[[nodiscard]] std::string_view describe(StopReason reason);

/// Throws UndeterminedError, "`fit` did not converge: REASON. `advice`", for any other reason.
void require_converged(StopReason reason, std::string_view fit, std::string_view advice);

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
  bool converged = false;  ///< The same as `stop == StopReason::converged`.
  StopReason stop = StopReason::iteration_limit;
};

[[nodiscard]] LeastSquaresSummary minimise(
    const std::function<Linearisation(const Vector&)>& linearise, const Vector& start,
    const LeastSquaresOptions& options = {});

[[nodiscard]] Linearisation linearise_residuals(const Vector& residuals, const Matrix& jacobian);

/// Central differences, with steps of `step` × max(1, |x|).
[[nodiscard]] Matrix numerical_jacobian(const std::function<Vector(const Vector&)>& function,
                                        const Vector& at, double step = 1e-6);

}  // namespace rigscope
