#pragma once

#include <optional>

#include "rigscope/patch/match/warp.hpp"
#include "rigscope/patch/options.hpp"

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
  /// Per channel: dotted with a change, this gives the share of its residual variance that goes.
  const PerChannel<ParameterVector>& reduction;
  Channel lead;            ///< The channel that says most about the position.
  double inflation;        ///< The lead's; see ChannelFit.
  double keystone_sd = 0;  ///< 1/px; what to expect where no range measures it.
};

/// The tie says that this is 0: ln(scale × range after / range before). Westfeld and Hempel's 4.
struct TieEquation {
  double misclosure = 0;
  ParameterVector gradient = ParameterVector::Zero();
};
[[nodiscard]] TieEquation tie_equation(const Warp& warp, double template_range, Tie tie);

/// In place. False at a pivot that is not positive.
[[nodiscard]] bool invert_positive(ParameterMatrix& m);

/// The eigenvalues of a symmetric matrix, ascending.
[[nodiscard]] Vector2 principal_values(const Matrix2& matrix);

/// Whether a shape scales every direction by a factor between these.
[[nodiscard]] bool scales_between(const Matrix2& shape, double least, double most);

/// Nothing if the sensitivity is not positive.
[[nodiscard]] std::optional<Step> solve_step(const StepProblem& problem,
                                             const MatchOptions& options);

}  // namespace rigscope::patch
