#include "rigscope/camera/solve/board_dents.hpp"

#include <algorithm>

#include "rigscope/camera/solve/dense_algebra.hpp"
#include "rigscope/camera/solve/normal_equations.hpp"

namespace rigscope::camera {
namespace {

// The dents' standard deviation, in squares.
constexpr double first_guess = 3e-3;
constexpr double smallest = 2e-5;
constexpr double largest = 0.03;

double prior_cost(const Bundle& bundle) {
  double cost = 0;
  for (Eigen::Index i = 0; i < bundle.dents.size(); ++i)
    cost += square(bundle.dents[i] / bundle.dent_deviations[i % 3]);
  return cost;
}

double total_cost(const Bundle& bundle, double soft_px) {
  double cost = prior_cost(bundle);
  for (const ViewFit& view : bundle.views) {
    if (view.kept) cost += view_cost(bundle, view, state_of(bundle, view), soft_px);
  }
  return cost;
}

/// MacKay's update: the dents' squares over the number of them that the data, not the prior, sets.
/// The two directions along the board share one size.
void learn_dent_size(const Vector& variances, Bundle& bundle) {
  Vector2 squares = Vector2::Zero();
  Vector2 determined = Vector2::Constant(1e-9);
  for (Eigen::Index i = 0; i < bundle.dents.size(); ++i) {
    const int kind = i % 3 == 2 ? 1 : 0;
    squares[kind] += square(bundle.dents[i]);
    determined[kind] += std::max(0.0, 1 - variances[first_dent_parameter(bundle) + i] /
                                              square(bundle.dent_deviations[i % 3]));
  }
  const double side = bundle.board.square_m;
  const Vector2 size = squares.cwiseQuotient(determined)
                           .cwiseSqrt()
                           .cwiseMax(smallest * side)
                           .cwiseMin(largest * side);
  bundle.dent_deviations = {size[0], size[0], size[1]};
}

}  // namespace

void allow_dents(Bundle& bundle) {
  if (bundle.board.corner_count() > most_dented_corners) return;
  bundle.dents = Vector::Zero(3 * bundle.board.corner_count());
  bundle.dent_deviations.setConstant(first_guess * bundle.board.square_m);
}

double step_with_dents(Bundle& bundle, double soft_px, bool learn_size) {
  NormalEquations equations = normal_equations(bundle, soft_px);
  add_priors(bundle, equations.rig);
  const auto factor = PositiveFactor::of(std::move(equations.rig.information));
  if (!factor) return 0;
  const Vector step = factor->solve(-equations.rig.gradient);
  const double before = equations.rig.cost + prior_cost(bundle);
  for (int halvings = 0; halvings < 8; ++halvings) {
    Bundle moved = bundle;
    apply_step(step, equations.frames, std::ldexp(1.0, -halvings), moved);
    const double gain = before - total_cost(moved, soft_px);
    if (!(gain > 0)) continue;
    bundle = std::move(moved);
    if (learn_size) learn_dent_size(factor->inverse_root().rowwise().squaredNorm(), bundle);
    update_residuals(bundle);
    return gain;
  }
  return 0;
}

}  // namespace rigscope::camera
