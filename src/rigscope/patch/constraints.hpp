#pragma once

#include <optional>

#include "rigscope/patch/options.hpp"
#include "rigscope/patch/warp.hpp"

namespace rigscope::patch {

/// A Newton step of the adjustment, with everything known beforehand applied to it.
struct Step {
  ParameterVector change = ParameterVector::Zero();
  /// Of the sensitivity plus `prior`, within the exact constraints.
  ParameterMatrix inverse = ParameterMatrix::Zero();
  /// The weights of the soft constraints.
  ParameterMatrix prior = ParameterMatrix::Zero();
  bool tied = false;
};

struct StepProblem {
  const ParameterMatrix& sensitivity;
  const ParameterVector& score;
  const Warp& warp;
  double template_range;  ///< 0 without range.
  /// Once set, the tie is not tested again, so that the iteration cannot flip between two models.
  std::optional<bool> tied;
  /// How far the residuals are from even white noise: 1 or more. It raises the bar for a change of
  /// shape.
  double misfit = 1;
};

/// The tie says that this is 0: ln(scale × range after / range before).
struct TieEquation {
  double misclosure = 0;
  ParameterVector gradient = ParameterVector::Zero();
};
[[nodiscard]] TieEquation tie_equation(const Warp& warp, double template_range, Tie tie);

/// Nothing if the sensitivity is not positive.
[[nodiscard]] std::optional<Step> solve_step(const StepProblem& problem,
                                             const MatchOptions& options);

}  // namespace rigscope::patch
