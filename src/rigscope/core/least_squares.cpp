#include "rigscope/core/least_squares.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

// Marquardt's damping, as a fraction of the information's diagonal. It starts as Ceres's does.
constexpr double first_damping = 1e-4;
constexpr double least_damping = 1e-12;  // Less is lost to rounding.
constexpr double most_damping = 1e10;    // The step is then too short to change the cost.
constexpr double damping_factor = 10;

/// A fit has stalled if a lightly damped step still promises this fraction of the cost. One
/// standard deviation is 1/n of the cost of n residuals, so rounding never comes near it.
constexpr double stall_fraction = 0.01;
/// A cost that has fallen to this fraction of the first is an exact fit, with only rounding left.
constexpr double exact_fit_fraction = 1e-12;

/// The solution of (H + damping × diag H) step = −g.
std::optional<Matrix> damped_step(const Linearisation& at, double damping) {
  Matrix damped = at.information;
  damped.diagonal() += damping * at.information.diagonal().cwiseMax(1e-100);
  return solve_positive(damped, -at.gradient);
}

bool has_stalled(const Linearisation& at, double first_cost, const Vector& parameters) {
  const auto step = damped_step(at, first_damping);
  if (!step || at.cost <= exact_fit_fraction * first_cost) return false;
  // A start that is already exact leaves a step as small as the parameters' own rounding.
  if (step->norm() <= exact_fit_fraction * std::max(1.0, parameters.norm())) return false;
  return -at.gradient.dot(step->col(0)) > stall_fraction * std::abs(at.cost);
}

}  // namespace

std::string_view describe(StopReason reason) {
  switch (reason) {
    case StopReason::converged:
      return "it converged";
    case StopReason::iteration_limit:
      return "it ran out of iterations";
    case StopReason::not_finite:
      return "its cost is not finite";
    default:
      return "it stalled away from a minimum";
  }
}

void require_converged(StopReason reason, std::string_view fit, std::string_view advice) {
  if (reason == StopReason::converged) return;
  throw UndeterminedError("{} did not converge: {}. {}", fit, describe(reason), advice);
}

LeastSquaresSummary minimise(const std::function<Linearisation(const Vector&)>& linearise,
                             const Vector& start, const LeastSquaresOptions& options) {
  LeastSquaresSummary summary{start, linearise(start)};
  Linearisation& current = summary.at_solution;
  const double first_cost = current.cost;
  std::optional<StopReason> stop;
  if (!std::isfinite(first_cost)) stop = StopReason::not_finite;
  double damping = first_damping;
  while (!stop && summary.iterations < options.max_iterations) {
    ++summary.iterations;
    const auto solution = damped_step(current, damping);
    if (!solution) {
      damping *= damping_factor;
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
      current = std::move(next);
      if (gain <= negligible) stop = StopReason::converged;
      damping = std::max(damping / damping_factor, least_damping);
    } else {
      if (-current.gradient.dot(step) <= negligible || damping > most_damping) {
        stop = std::isfinite(gain) ? StopReason::converged : StopReason::not_finite;
      }
      damping *= damping_factor;
    }
  }
  // Heavy damping also makes the gain negligible, anywhere.
  if (stop == StopReason::converged && damping > 1 &&
      has_stalled(current, first_cost, summary.parameters)) {
    stop = StopReason::stalled;
  }
  summary.stop = stop.value_or(StopReason::iteration_limit);
  summary.converged = summary.stop == StopReason::converged;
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
