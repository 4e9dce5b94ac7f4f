#include "rigscope/laser/solve/laser_noise.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/distributions.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

using namespace laser;

constexpr double unchecked_view_sd = 0.003;  ///< m, typical of real rigs; three views show none.
constexpr double smallest_outlier = 0.008;   ///< m. A view that is off by less is always kept.
constexpr double false_rejection = 0.005;    ///< The chance of rejecting any view of sound data.
constexpr std::size_t fewest_after_rejection = 6;  ///< Views: twice those that a pose needs.

/// A crossing, linearised.
struct Row : BeamResiduals {
  const Crossing* crossing = nullptr;
  Matrix2 board_covariance =
      by_board.transpose() * (crossing->camera_from_board.covariance * by_board);

  [[nodiscard]] Matrix2 covariance(double view_sd) const {
    return board_covariance + node_covariance(*crossing, cosines, view_sd);
  }
};

struct LinearFit {
  double view_sd = 0;
  Vector6 step;
  Matrix6 covariance;
  double chi_squared = 0;

  [[nodiscard]] Vector2 residual(const Row& row) const {
    return row.values + row.by_laser.transpose() * step;
  }
  /// The χ² of a row that was fitted (sign -1) or left out (+1): its residual has covariance
  /// N ∓ J C Jᵀ. N is raised a little, as a row that alone fixes a direction would have none.
  [[nodiscard]] double chi_squared_of(const Row& row, double sign) const {
    const Matrix2 spread = 1.000001 * row.covariance(view_sd) +
                           sign * row.by_laser.transpose() * (covariance * row.by_laser);
    return residual(row).dot(spread.inverse() * residual(row));
  }
};

LinearFit fit_rows(const std::vector<Row>& rows, double view_sd) {
  Matrix6 information = Matrix6::Identity();  // 1 rad and 1 m keep free directions finite.
  Vector6 gradient = Vector6::Zero();
  double cost = 0;
  for (const Row& row : rows) {
    const Matrix2 weight = row.covariance(view_sd).inverse();
    const Eigen::Matrix<double, 6, 2> weighted = row.by_laser * weight;
    information.noalias() += weighted * row.by_laser.transpose();
    gradient += weighted * row.values;
    cost += row.values.dot(weight * row.values);
  }
  // Without a factorisation the pose stays where it is, which can only overstate the noise.
  const Matrix6 covariance =
      solve_positive(information, Matrix6::Identity()).value_or(Matrix6::Zero());
  const Vector6 step = -covariance * gradient;
  return {view_sd, step, covariance, cost + gradient.dot(step)};
}

double redundancy(const std::vector<Row>& rows) { return 2 * static_cast<double>(rows.size()) - 6; }

/// Paule and Mandel's estimate: the view error that brings χ² down to its degrees of freedom. It
/// is left at zero unless χ² is significantly high, so that clean data is not penalised.
LinearFit fit_to_scatter(const std::vector<Row>& rows) {
  constexpr double significance = 0.97;  // So 3% of clean data gets a view error.
  const double dof = redundancy(rows);
  if (dof <= 0) return fit_rows(rows, unchecked_view_sd);
  LinearFit fit = fit_rows(rows, 0);
  if (fit.chi_squared < chi_squared_quantile(significance, dof)) return fit;
  double low = 1e-5, high = 0.2;  // m: from nothing to more than the search lets through.
  constexpr int bisections = 10;  // Of the logarithm, to 1%.
  for (int step = 0; step < bisections; ++step) {
    fit = fit_rows(rows, std::sqrt(low * high));
    (fit.chi_squared > dof ? low : high) = fit.view_sd;
  }
  return fit;
}

/// A few views can agree by luck. A laser whose neighbouring beams err together will also err from
/// view to view, so that `expected` error counts as two views' worth of evidence.
LinearFit fit_with_view_noise(const std::vector<Row>& rows, double expected) {
  constexpr double prior_dof = 4;
  LinearFit fit = fit_to_scatter(rows);
  if (fit.view_sd >= expected) return fit;
  const double dof = redundancy(rows);
  return fit_rows(rows, std::sqrt((dof * square(fit.view_sd) + prior_dof * square(expected)) /
                                  (dof + prior_dof)));
}

/// Rosner's procedure: remove the worst view, up to a third of them, and reject up to the last one
/// that the remaining views find incredible. One outlier then cannot hide behind another.
std::vector<const Crossing*> find_outliers(std::vector<Row> rows, double expected) {
  const double level = false_rejection / static_cast<double>(rows.size());  // Bonferroni.
  const std::size_t fewest = std::max(fewest_after_rejection, (2 * rows.size() + 2) / 3);
  std::vector<const Crossing*> removed;
  std::size_t rejected = 0;
  LinearFit fit = fit_with_view_noise(rows, expected);
  while (rows.size() > fewest) {
    const auto worst = std::ranges::max_element(
        rows, {}, [&](const Row& row) { return fit.chi_squared_of(row, -1); });
    const Row row = std::exchange(*worst, rows.back());
    rows.pop_back();
    removed.push_back(row.crossing);
    fit = fit_with_view_noise(rows, expected);
    const double chi_squared = fit.chi_squared_of(row, 1);
    const double chance = fit.view_sd > 0 ? fisher_tail(chi_squared / 2, 2, redundancy(rows))
                                          : chi_squared_tail(chi_squared, 2);
    const double off_plane = fit.residual(row).cwiseProduct(row.cosines).cwiseAbs().maxCoeff();
    if (chance < level && off_plane > smallest_outlier) rejected = removed.size();
  }
  removed.resize(rejected);
  return removed;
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
  std::vector<Row> rows = values_of(crossings, [&](const Crossing& c) {
    return Row{beam_residuals(camera_from_laser, c.camera_from_board.pose, c.segment->nodes), &c};
  });
  const double expected = std::min(noise.pattern_sd, unchecked_view_sd);
  std::vector<std::size_t> rejected;
  for (const Crossing* outlier : find_outliers(rows, expected)) {
    rejected.push_back(outlier->view);
    std::erase_if(rows, [&](const Row& row) { return row.crossing == outlier; });
  }
  noise.view_sd = fit_with_view_noise(rows, expected).view_sd;
  noise.inflation = 1;
  if (const double dof = redundancy(rows); dof > 0 && noise.view_sd > 0) {
    // Hotelling's factor, for the share of the error that was estimated rather than known.
    const double share = std::max(0.0, 1 - dof / fit_rows(rows, 0).chi_squared);
    const double factor = 6 * fisher_quantile(0.95, 6, dof) / chi_squared_quantile(0.95, 6);
    noise.inflation = 1 + (factor - 1) * square(share);
  }
  std::erase_if(crossings, [&](const Crossing& crossing) {
    return std::ranges::find(rejected, crossing.view) != rejected.end();
  });
  return rejected;
}

Matrix2 node_covariance(const Crossing& crossing, const Vector2& cosines, double view_sd) {
  // A view's error is partly a shift of the whole line and partly a turn.
  constexpr double node_correlation = 0.5;
  const Vector2 along_beam = view_sd * cosines.cwiseInverse();
  const double shared = node_correlation * along_beam.prod();
  const std::array<double, 2>& beams = crossing.segment->node_beams;
  Matrix2 covariance;
  covariance << square(crossing.range_sd) / beams[0] + square(along_beam[0]), shared, shared,
      square(crossing.range_sd) / beams[1] + square(along_beam[1]);
  return covariance;
}

}  // namespace rigscope
