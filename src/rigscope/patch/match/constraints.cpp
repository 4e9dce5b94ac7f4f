#include "rigscope/patch/match/constraints.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/core/constants.hpp"

namespace rigscope::patch {
namespace {

// Values without a source are judgements. Trusting the data more lets its noise into the position.
constexpr double tie_rejection = 6.635;  // χ² with one degree of freedom, at 1%
constexpr double most_tie_misfit = 3;    // times that at most, or blur would hold a wrong tie

ParameterVector unit(Parameter parameter) { return ParameterVector::Unit(parameter); }

// The linear condition misclosure + gradient · change = 0, as the data alone sees it. Conditions
// are applied one after another, like a Kalman filter's measurements, which yields each one's test:
// for a gradient g, a violation v and the inverse Q, χ² = v² / gᵀQg, and a condition of variance s
// takes Q g v / (gᵀQg + s) off the step and Q g gᵀQ / (gᵀQg + s) off Q.
class Condition {
 public:
  Condition(Step& step, const ParameterVector& gradient, double misclosure)
      : step_(step), gradient_(gradient), violation_(misclosure + gradient.dot(step.change)) {
    for (int i = 0; i < parameter_count; ++i) {
      if (gradient[i] == 0) continue;
      column_ += gradient[i] * step.inverse.col(i);
      row_ += gradient[i] * step.inverse.row(i).transpose();
    }
    variance_ = gradient.dot(column_);
  }

  [[nodiscard]] double chi_squared() const { return square(violation_) / variance_; }

  void enforce() { apply(0); }

  // An empirical Bayes prior: as narrow as `least_sd` while the violation looks like noise, and
  // widening so fast beyond that a real change is hardly shrunk. `misfit` scales the noise
  // variance.
  void prefer(double least_sd, double misfit) {
    constexpr double chance = 2;    // χ²; Akaike's price of one more parameter
    constexpr double exact = 1e-6;  // of the data's variance; a narrower prior adds no noise
    const double evidence = std::max(0.0, chi_squared() / misfit - chance);
    const double spread = square(least_sd) + evidence * square(violation_) / (2 * misfit);
    if (spread > exact * variance_) {
      for (int i = 0; i < parameter_count; ++i) {
        if (gradient_[i] != 0) step_.prior.col(i) += gradient_[i] / spread * gradient_;
      }
    }
    apply(spread);
  }

 private:
  void apply(double spread) {
    if (!(variance_ > 0)) return;
    column_ /= variance_ + spread;
    step_.change -= violation_ * column_;
    for (int j = 0; j < parameter_count; ++j) step_.inverse.col(j) -= row_[j] * column_;
  }

  Step& step_;
  const ParameterVector& gradient_;
  double violation_;
  ParameterVector column_ = ParameterVector::Zero();
  ParameterVector row_ = ParameterVector::Zero();
  double variance_ = 0;
};

// Damping on the step: it keeps the equations solvable, and does not move their solution.
ParameterVector damping(const ParameterMatrix& sensitivity) {
  constexpr double shift_sd = 30, shape_sd = 0.2, keystone_sd = 0.1;  // px, 1, 1/px: generous steps
  ParameterVector weights = ParameterVector::Zero();
  weights.segment<2>(shift_x).setConstant(1 / square(shift_sd));
  weights.segment<4>(shape_a1).setConstant(1 / square(shape_sd));
  weights.segment<2>(keystone_u).setConstant(1 / square(keystone_sd));
  for (int i = offset_of_range; i < parameter_rows; ++i) weights[i] = sensitivity(i, i) > 0 ? 0 : 1;
  weights[gain_of_intensity] = 1;
  return weights;
}

// Residuals that a free step would mostly remove show a wrong model, not noise. Taken for noise,
// they would hide the very change that they prove; so this factor, below 1, discounts them.
double share_of_noise(const ParameterVector& reduction, const Step& free) {
  constexpr double all_noise = 0.7;    // of the variance; a step that leaves more proves nothing
  constexpr double least_left = 0.05;  // some noise always remains
  const double left =
      std::clamp((1 - std::abs(reduction.dot(free.change))) / all_noise, least_left, 1.0);
  return left * left * left;
}

// Resampling white noise inflates only so much. Beyond that, blur and aliasing distort the
// patch in ways that look like a change of shape, so such a change needs more evidence.
double distrust(double inflation) {
  constexpr double white_inflation = 1.7;  // the most that resampling gives
  constexpr double most_distrust = 30;     // times χ²; a large change must still get through
  const double excess = std::max(1.0, inflation / white_inflation);
  return std::min(excess * std::sqrt(excess), most_distrust);
}

void shrink_shape(Step& step, const Warp& warp, double misfit, bool scale_too) {
  constexpr double unchanged_sd = 0.004;  // 0.04 px at the rim of a 21 px patch
  const double least_sd = unchanged_sd / std::max(misfit, 1.0);
  const Matrix2& a = warp.shape;
  const auto prefer_zero = [&](const ParameterVector& gradient, double misclosure) {
    Condition(step, gradient, misclosure).prefer(least_sd, misfit);
  };
  prefer_zero((unit(shape_a1) - unit(shape_b2)) / 2, (a(0, 0) - a(1, 1)) / 2);  // stretch
  prefer_zero((unit(shape_a2) + unit(shape_b1)) / 2, (a(0, 1) + a(1, 0)) / 2);  // shear
  prefer_zero((unit(shape_b1) - unit(shape_a2)) / 2, (a(1, 0) - a(0, 1)) / 2);  // rotation
  if (!scale_too) return;
  const TieEquation scale = tie_equation(warp, 0, Tie::always);
  prefer_zero(scale.gradient, scale.misclosure);
}

}  // namespace

// Gauss-Jordan inversion in place, for a matrix that need not be symmetric. Unlike Eigen's LU it
// does not pivot, so that it doubles as the test that a Newton step leads downhill: false at a
// pivot that is not positive. The offsets and the gain, which come last, are eliminated first.
bool invert_positive(ParameterMatrix& m) {
  for (int k = parameter_rows - 1; k >= 0; --k) {
    if (!(m(k, k) > 0)) return false;
    const double reciprocal = 1 / std::exchange(m(k, k), 1);
    const ParameterVector pivot_column = m.col(k) * reciprocal;
    for (int j = 0; j < parameter_rows; ++j) m.col(j) -= std::exchange(m(k, j), 0) * pivot_column;
    m.col(k) = pivot_column;
  }
  return true;
}

TieEquation tie_equation(const Warp& warp, double template_range, Tie tie) {
  TieEquation equation;
  const Matrix2& a = warp.shape;
  if (tie == Tie::paper) {
    equation.misclosure = std::log(a.trace() / 2);
    equation.gradient[shape_a1] = equation.gradient[shape_b2] = 1 / a.trace();
  } else {
    equation.misclosure = std::log(a.determinant()) / 2;
    equation.gradient.segment<4>(shape_a1) << a(1, 1), -a(1, 0), -a(0, 1), a(0, 0);
    equation.gradient /= 2 * a.determinant();
  }
  if (template_range > 0) {
    equation.misclosure += std::log1p(warp.range_offset / template_range);
    equation.gradient[offset_of_range] = 1 / (template_range + warp.range_offset);
  }
  return equation;
}

Vector2 principal_values(const Matrix2& matrix) {
  const double spread = std::sqrt(square((matrix(0, 0) - matrix(1, 1)) / 2) + square(matrix(1, 0)));
  return {matrix.trace() / 2 - spread, matrix.trace() / 2 + spread};
}

bool scales_between(const Matrix2& shape, double least, double most) {
  // A 2×2 matrix is a similarity plus a reflected one; their sum and difference are its scales.
  const double turned = Vector2(shape.trace(), shape(1, 0) - shape(0, 1)).norm() / 2;
  const double reflected = Vector2(shape(0, 0) - shape(1, 1), shape(1, 0) + shape(0, 1)).norm() / 2;
  return std::abs(turned - reflected) > least && turned + reflected < most;
}

std::optional<Step> solve_step(const StepProblem& problem, const MatchOptions& options) {
  const bool has_range = problem.template_range > 0;
  const bool flat =
      options.geometry == Geometry::affine ||
      (options.geometry == Geometry::automatic && !has_range && problem.keystone_sd == 0);
  std::optional<Step> result(std::in_place);
  Step& step = *result;
  ParameterVector score = problem.score;
  step.inverse = problem.sensitivity;
  step.inverse.diagonal() += damping(problem.sensitivity);
  if (flat) {
    step.inverse.middleRows<2>(keystone_u).setZero();
    step.inverse.middleCols<2>(keystone_u).setZero();
    step.inverse.block<2, 2>(keystone_u, keystone_u).setIdentity();
    score.segment<2>(keystone_u).setZero();
  }
  if (!invert_positive(step.inverse)) return std::nullopt;
  step.change = -step.inverse.lazyProduct(score);
  const double noise_share = share_of_noise(problem.reduction[problem.lead], step);
  const double range_noise_share = share_of_noise(problem.reduction[range_channel], step);
  const double misfit = distrust(problem.inflation);

  for (const Parameter p : {keystone_u, keystone_v}) {
    const double keystone = problem.warp.keystone[p - keystone_u];
    if (flat) {
      step.change[p] = -keystone;
      step.inverse(p, p) = 0;
    } else if (options.geometry == Geometry::automatic) {
      const ParameterVector gradient = unit(p);
      Condition(step, gradient, keystone)
          .prefer(has_range ? 0 : problem.keystone_sd, has_range ? range_noise_share : infinity);
    }
  }
  if (has_range && options.tie != Tie::free) {
    const TieEquation equation = tie_equation(problem.warp, problem.template_range, options.tie);
    Condition tie(step, equation.gradient, equation.misclosure);
    step.tied = options.tie != Tie::automatic ||
                problem.tied.value_or(tie.chi_squared() < tie_rejection * noise_share *
                                                              std::min(misfit, most_tie_misfit));
    if (step.tied) tie.enforce();
  }
  if (options.shrink_shape) shrink_shape(step, problem.warp, noise_share * misfit, !has_range);
  if (!step.change.allFinite()) return std::nullopt;
  return result;
}

}  // namespace rigscope::patch
