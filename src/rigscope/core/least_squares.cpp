#include "rigscope/core/least_squares.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope {

LeastSquaresSummary minimise(const std::function<Linearisation(const Vector&)>& linearise,
                             const Vector& start, const LeastSquaresOptions& options) {
  LeastSquaresSummary summary{start, linearise(start)};
  Linearisation& current = summary.at_solution;
  if (!std::isfinite(current.cost)) return summary;
  double damping = 1e-4;
  while (summary.iterations < options.max_iterations && !summary.converged) {
    ++summary.iterations;
    Matrix damped = current.information;
    damped.diagonal() += damping * current.information.diagonal().cwiseMax(1e-100);
    const auto solution = solve_positive(damped, -current.gradient);
    if (!solution) {
      damping *= 10;
      continue;
    }
    const Vector step = *solution;
    const Vector trial = options.apply_step ? options.apply_step(summary.parameters, step)
                                            : Vector(summary.parameters + step);
    Linearisation next = linearise(trial);
    const double gain = current.cost - next.cost;
    const double negligible = options.tolerance * std::abs(current.cost);
    if (gain > 0) {
      summary.parameters = trial;
      summary.converged = gain <= negligible;
      current = std::move(next);
      damping = std::max(damping / 10, 1e-12);
    } else {
      summary.converged = -current.gradient.dot(step) <= negligible || damping > 1e10;
      damping *= 10;
    }
  }
  return summary;
}

Linearisation linearise_residuals(const Vector& residuals, const Matrix& jacobian) {
  return {residuals.squaredNorm(), transpose_multiply(jacobian, residuals),
          transpose_multiply(jacobian, jacobian)};
}

Matrix numerical_jacobian(const std::function<Vector(const Vector&)>& function, const Vector& at,
                          double step) {
  Matrix jacobian;
  for (Eigen::Index i = 0; i < at.size(); ++i) {
    Vector offset = Vector::Zero(at.size());
    offset[i] = step * std::max(1.0, std::abs(at[i]));
    const Vector slope = (function(at + offset) - function(at - offset)) / (2 * offset[i]);
    if (i == 0) jacobian.resize(slope.size(), at.size());
    jacobian.col(i) = slope;
  }
  return jacobian;
}

}  // namespace rigscope
