#include "rigscope/laser/solve/laser_noise.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/distributions.hpp"
#include "rigscope/core/estimate.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

using namespace laser;

constexpr double unchecked_view_sd = 0.003;  ///< m, typical of real rigs; three views show none.
constexpr double largest_expected_view_sd = 0.006;  ///< m: a poor rig, as a prior.
constexpr double smallest_outlier = 0.008;  ///< m. A view that is off by less is always kept.
constexpr double false_rejection = 0.005;   ///< The chance of rejecting any view of sound data.
constexpr std::size_t fewest_after_rejection = 6;  ///< Views: twice those that a pose needs.

constexpr double typical_scale_error = 0.01;  ///< It stands for a printer's and a lens's too.
constexpr double significant_offset = 2.5;  ///< Standard deviations: chance passes it 1 time in 80.

/// A pose's step, then an offset and a scale error of the ranges.
using RangeSums = SumsOfSquares<8>;
using Vector8 = RangeSums::Column;
using Matrix8 = Eigen::Matrix<double, 8, 8>;

/// A crossing, linearised and turned into independent rows of variance 1 + share × view_sd².
struct ViewRows {
  const Crossing* crossing = nullptr;
  std::vector<BeamResidual> residuals;
  Matrix rows;  ///< A value and its eight derivatives in each column.
  Vector shares;

  ViewRows(const Crossing& seen, const Pose& camera_from_laser, double range_offset,
           bool with_edges = true)
      : crossing(&seen),
        residuals(
            beam_residuals(seen, camera_from_laser, seen.camera_from_board.pose, range_offset)) {
    if (!with_edges) residuals.resize(seen.segment->node_count());
    const Matrix own = residual_covariance(residuals, 0);
    const SymmetricEigen known =
        symmetric_eigen(own + propagate(stacked(residuals, &BeamResidual::by_board),
                                        seen.camera_from_board.covariance));
    const Matrix whiten =
        known.values.cwiseSqrt().cwiseInverse().asDiagonal() * known.vectors.transpose();
    const SymmetricEigen view =
        symmetric_eigen(propagate(whiten, residual_covariance(residuals, 1) - own));
    Matrix given(9, std::ssize(residuals));
    for (Eigen::Index i = 0; const BeamResidual& residual : residuals) {
      given.col(i++) << residual.value, residual.by_laser, residual.by_range;
    }
    rows = multiply(given, transpose_multiply(whiten, view.vectors));
    shares = view.values;
  }

  void add_to(RangeSums& sums, double view_sd, const Vector8& step = Vector8::Zero()) const {
    for (Eigen::Index i = 0; i < rows.cols(); ++i) {
      const Vector8 row = rows.col(i).tail<8>();
      sums.add(rows(0, i) + row.dot(step), row, 1 / (1 + shares[i] * square(view_sd)));
    }
  }
};

struct LinearFit {
  double view_sd = 0;
  Vector8 step;
  Matrix8 information, covariance;
  double chi_squared = 0;

  /// How the fit would move without one of its views, and how far its χ² would fall.
  [[nodiscard]] std::pair<Vector8, double> without(const ViewRows& view) const {
    RangeSums own;
    view.add_to(own, view_sd, step);
    const Vector8 move =
        solve_positive(information - own.information, own.gradient).value_or(Vector8::Zero());
    return {move, own.cost + own.gradient.dot(move)};
  }
};

/// One laser's views, with the standard deviations that an offset and a scale error are allowed.
struct LinearProblem {
  std::vector<ViewRows> views;
  double expected_view_sd = 0;
  Vector2 range_sd = Vector2::Zero();

  [[nodiscard]] double redundancy() const {
    double rows = 0;
    for (const ViewRows& view : views) rows += static_cast<double>(view.residuals.size());
    return rows - 6;
  }

  [[nodiscard]] LinearFit fit(double view_sd) const {
    RangeSums sums{Matrix8::Identity()};  // 1 rad and 1 m keep free directions finite.
    sums.information.diagonal().tail<2>() = range_sd.cwiseMax(1e-7).cwiseAbs2().cwiseInverse();
    for (const ViewRows& view : views) view.add_to(sums, view_sd);
    // Without a factorisation the pose stays where it is, which can only overstate the noise.
    const Matrix8 covariance =
        solve_positive(sums.information, Matrix8::Identity()).value_or(Matrix8::Zero());
    const Vector8 step = -covariance.lazyProduct(sums.gradient);
    return {view_sd, step, sums.information, covariance, sums.cost + sums.gradient.dot(step)};
  }

  /// Paule and Mandel's estimate: the view error that brings χ² down to its degrees of freedom. It
  /// is left at zero unless χ² is significantly high, so that clean data is not penalised.
  [[nodiscard]] LinearFit fit_to_scatter() const {
    constexpr double significance = 0.97;  // So 3% of clean data gets a view error.
    const double dof = redundancy();
    if (dof <= 0) return fit(unchecked_view_sd);
    LinearFit result = fit(0);
    if (result.chi_squared < chi_squared_quantile(significance, dof)) return result;
    double low = 1e-5, high = 0.2;  // m: from nothing to more than the search lets through.
    constexpr int bisections = 10;  // Of the logarithm, to 1%.
    for (int step = 0; step < bisections; ++step) {
      result = fit(std::sqrt(low * high));
      (result.chi_squared > dof ? low : high) = result.view_sd;
    }
    return result;
  }

  /// A few views can agree by luck. A laser whose neighbouring beams err together will also err
  /// from view to view, so that the expected error counts as four scans' worth of evidence.
  [[nodiscard]] LinearFit fit_with_view_noise() const {
    constexpr double prior_dof = 8;
    LinearFit result = fit_to_scatter();
    if (result.view_sd >= expected_view_sd) return result;
    const double dof = redundancy();
    return fit(std::sqrt((dof * square(result.view_sd) + prior_dof * square(expected_view_sd)) /
                         (dof + prior_dof)));
  }
};

/// Rosner's procedure: remove the worst view, up to a third of them, and reject up to the last one
/// that the remaining views find incredible. One outlier then cannot hide behind another.
std::vector<const Crossing*> find_outliers(LinearProblem problem) {
  std::vector<ViewRows>& views = problem.views;
  const double level = false_rejection / static_cast<double>(views.size());  // Bonferroni.
  const std::size_t fewest = std::max(fewest_after_rejection, (2 * views.size() + 2) / 3);
  std::vector<const Crossing*> removed;
  std::size_t rejected = 0;
  LinearFit fit = problem.fit_with_view_noise();
  while (views.size() > fewest) {
    const auto misfits = values_of(views, [&](const ViewRows& view) {
      return fit.without(view).second / static_cast<double>(view.residuals.size());
    });
    std::swap(views[std::ranges::max_element(misfits) - misfits.begin()], views.back());
    const ViewRows worst = views.back();
    views.pop_back();
    removed.push_back(worst.crossing);
    fit = problem.fit_with_view_noise();

    views.push_back(worst);
    const double rise = problem.fit(fit.view_sd).chi_squared - fit.chi_squared;
    views.pop_back();
    const auto rows = static_cast<double>(worst.residuals.size());
    const double chance = !(rise > 0)       ? 1
                          : fit.view_sd > 0 ? fisher_tail(rise / rows, rows, problem.redundancy())
                                            : chi_squared_tail(rise, rows);
    const auto is_far = [&](const BeamResidual& r) {
      const double value =
          r.value + r.by_laser.dot(fit.step.head<6>()) + r.by_range.dot(fit.step.tail<2>());
      return std::abs(value) * r.cosine > smallest_outlier;
    };
    if (chance < level && std::ranges::any_of(worst.residuals, is_far)) rejected = removed.size();
  }
  removed.resize(rejected);
  return removed;
}

/// The jackknife's covariance, where it is larger than `inflation` times the fit's own. It only
/// ever adds, so a direction that rests on one view cannot look well known for lack of dissent.
Matrix6 excess_disagreement(const LinearProblem& problem, const LinearFit& fit, double inflation) {
  // Without one of a few views the pose is free, and the jackknife then says nothing.
  constexpr double largest_ratio = 9;
  const auto count = static_cast<double>(problem.views.size());
  Matrix6 scatter = Matrix6::Zero();
  for (const ViewRows& view : problem.views) {
    const Vector6 move = fit.without(view).first.head<6>();
    scatter.noalias() += move * move.transpose();
  }
  // Student's factor, as the scatter is itself estimated from so few views.
  scatter *= (count - 1) / count * square(student_quantile(0.975, count - 1) / z95);
  const std::optional<Matrix> root = cholesky(fit.covariance.topLeftCorner<6, 6>());
  const std::optional<Matrix> whiten =
      root ? solve_positive(multiply(*root, root->transpose()), *root) : root;
  if (!whiten) return Matrix6::Zero();
  const SymmetricEigen ratios = symmetric_eigen(propagate(whiten->transpose(), scatter));
  const Vector excess = (ratios.values.array().min(largest_ratio) - inflation).max(0);
  return propagate(multiply(*root, ratios.vectors), excess.asDiagonal());
}

/// Sets what the views tell of the offset and the scale, and what `fit` has left of them.
void weigh_range_errors(LinearProblem problem, const LinearFit& fit, bool is_known,
                        LaserNoise& noise) {
  const bool is_flawed = fit.view_sd > 0;
  problem.range_sd = {is_known ? 0 : typical_range_offset, is_flawed ? typical_scale_error : 0};
  const LinearFit free = problem.fit(fit.view_sd);
  const Vector2 left = (free.step - fit.step).tail<2>();
  noise.range_error = free.covariance.bottomRightCorner<2, 2>() + left * left.transpose();
  if (is_known) return;
  noise.range_offset_sd = std::sqrt(free.covariance(6, 6) + square(noise.pattern_sd) +
                                    square(free.step[6] - noise.range_offset));
  if (is_flawed || noise.corrects_offset) return;
  // A laser that shows no flaw at all may have no offset either. The views then change the odds of
  // one by the ratio of its prior and posterior densities at zero (Savage and Dickey).
  constexpr double prior_odds = 3;
  const double variance = free.covariance(6, 6);
  const double odds = prior_odds * std::sqrt(variance) / typical_range_offset *
                      std::exp(square(left[0]) / variance / 2);
  noise.range_error /= 1 + 1 / odds;
}

}  // namespace

LaserNoise measure_range_noise(std::vector<Crossing>& crossings) {
  constexpr double max_correlation = 0.95;  // Bounds the widening below, to 39 times the variance.
  constexpr double significant_sds = 3;     // White noise's correlation has the SD 1 / √dof.
  double squares = 0;
  double lagged = 0;
  double dof = 0;
  for (const Crossing& crossing : crossings) {
    squares += crossing.segment->sum_squares;
    lagged += crossing.segment->sum_lagged;
    dof += crossing.segment->degrees_of_freedom();
  }
  const double variance = std::max(squares / dof, square(least_range_sd));
  double correlation = std::min(lagged / (variance * dof), max_correlation);
  if (correlation < significant_sds / std::sqrt(dof)) correlation = 0;
  // Noise changes with range and incidence: each view has its own, drawn towards the common one.
  constexpr double pooled_dof = 60;  // The common one counts as this many beams.
  for (Crossing& crossing : crossings) {
    const Segment& segment = *crossing.segment;
    const double own =
        (segment.sum_squares + pooled_dof * variance) / (segment.degrees_of_freedom() + pooled_dof);
    // The mean of AR(1) noise with correlation ρ has (1 + ρ) / (1 − ρ) times white noise's
    // variance.
    crossing.range_sd = std::sqrt(own * (1 + correlation) / (1 - correlation));
  }
  return {.range_sd = std::sqrt(variance), .pattern_sd = std::sqrt(correlation * variance)};
}

std::vector<std::size_t> measure_view_noise(const Pose& camera_from_laser,
                                            std::vector<Crossing>& crossings, LaserNoise& noise) {
  const bool is_known = noise.corrects_offset;
  LinearProblem problem{
      values_of(crossings,
                [&](auto& c) { return ViewRows(c, camera_from_laser, noise.correction()); }),
      std::min(noise.pattern_sd, largest_expected_view_sd),
      {is_known ? 0 : typical_range_offset, 0}};
  std::vector<std::size_t> rejected;
  for (const Crossing* outlier : find_outliers(problem)) {
    rejected.push_back(outlier->view);
    std::erase_if(problem.views, [&](const ViewRows& view) { return view.crossing == outlier; });
  }

  // An offset is much like a shift of the laser, so estimating it in vain would cost accuracy.
  LinearFit fit = problem.fit_with_view_noise();
  if (!is_known) {
    noise.range_offset = fit.step[6];
    noise.corrects_offset = square(fit.step[6]) > square(significant_offset) * fit.covariance(6, 6);
  }
  if (!noise.corrects_offset) {
    problem.range_sd.setZero();
    fit = problem.fit_with_view_noise();
  }
  noise.view_sd = fit.view_sd;
  weigh_range_errors(problem, fit, is_known, noise);

  noise.inflation = 1;
  if (const double dof = problem.redundancy(); dof > 0 && noise.view_sd > 0) {
    // Hotelling's factor, for the share of the error that was estimated rather than known.
    const double share = std::max(0.0, 1 - dof / problem.fit(0).chi_squared);
    const double factor = 6 * fisher_quantile(0.95, 6, dof) / chi_squared_quantile(0.95, 6);
    noise.inflation = 1 + (factor - 1) * square(share);
    noise.disagreement = excess_disagreement(problem, fit, noise.inflation);
  }
  std::erase_if(crossings, [&](const Crossing& crossing) {
    return std::ranges::find(rejected, crossing.view) != rejected.end();
  });
  return rejected;
}

bool laser::edges_agree(const Pose& camera_from_laser, const std::vector<Crossing>& crossings,
                        const LaserNoise& noise) {
  constexpr double worst_variance_ratio = 3;  // Typical errors of edges and planes differ by less.
  const auto problem = [&](bool with_edges) {
    const auto rows = [&](const Crossing& c) {
      return ViewRows(c, camera_from_laser, noise.correction(), with_edges);
    };
    return LinearProblem{values_of(crossings, rows),
                         std::min(noise.pattern_sd, largest_expected_view_sd),
                         {typical_range_offset, typical_scale_error}};
  };
  const LinearProblem planes = problem(false), all = problem(true);
  const double edges = all.redundancy() - planes.redundancy();
  if (edges == 0) return true;
  const LinearFit fit = planes.fit_with_view_noise();
  const double rise = all.fit(fit.view_sd).chi_squared - fit.chi_squared;
  return rise <
         std::max(worst_variance_ratio * edges, chi_squared_quantile(1 - false_rejection, edges));
}

Matrix2 node_covariance(const Crossing& crossing, const Vector2& cosines, double view_sd) {
  const auto node = [&](int k) {
    return BeamResidual{.by_range = {-1, 0},
                        .cosine = cosines[k],
                        .variance = square(crossing.range_sd) / crossing.segment->node_beams[k]};
  };
  return residual_covariance(std::array{node(0), node(1)}, view_sd);
}

}  // namespace rigscope
