#include "rigscope/laser/solve/refine.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

using Eigen::Index;

/// A prior at the start, too wide to bias a determined pose, keeps free directions from wandering.
constexpr double start_angle_sd = 0.2, start_position_sd = 0.3;  // rad, m.
/// The covariance has only this share of it, so that a free direction's variance is huge.
constexpr double prior_share = 1e-6;
constexpr double negligible_step = 1e-3;  ///< In standard deviations.

/// positive⁻¹ right. A direction that the matrix leaves free gets a huge value.
Matrix solved(const Matrix& positive, const Matrix& right) {
  std::optional<Matrix> solution = solve_positive(positive, right);
  return solution ? std::move(*solution) : multiply(covariance_from_information(positive), right);
}

Index first_row(std::size_t laser) { return 6 * static_cast<Index>(laser); }

/// The crossings of one view, each with its laser's index.
using ViewCrossings = std::vector<std::pair<std::size_t, const Crossing*>>;

/// One view's part of the normal equations, with its board eliminated. For residuals r of noise N
/// and derivatives A by the lasers and B by a board of covariance C, let S = N + B C Bᵀ.
struct ReducedView {
  Matrix information;  ///< Aᵀ S⁻¹ A.
  Vector gradient;     ///< Aᵀ S⁻¹ r.
  /// The gradient's derivative by independent unit errors that all views share. First come each
  /// laser's two that more views would narrow, then those that they would not.
  Matrix by_shared;
  Vector6 correction = Vector6::Zero();  ///< −C Bᵀ S⁻¹ r: the board's step from the images' pose.
};

/// Linearises at the board as `correction` has moved it.
ReducedView reduce_view(const ViewCrossings& crossings, const BoardMeasurement& measured,
                        const Vector6& correction, std::span<const LaserFit> lasers,
                        const std::vector<Pose>& poses) {
  constexpr double centring_sd = 0.003;  // m: how well a pattern is centred on its panel.
  const Pose board = measured.camera_from_board.pose.perturbed(correction);
  Index rows = 0;
  const auto all = values_of(crossings, [&](const auto& seen) {
    const auto& [l, crossing] = seen;
    auto beams = laser::beam_residuals(*crossing, poses[l], board, lasers[l].noise.correction());
    rows += std::ssize(beams);
    return beams;
  });
  const Index count = std::ssize(lasers);
  Matrix residual(rows, 1);
  Matrix by_board(rows, 6);
  Matrix by_lasers = Matrix::Zero(rows, 6 * count);
  Matrix by_shared = Matrix::Zero(rows, 3 * count + 2 + measured.by_rig_error.cols());
  Matrix noise = Matrix::Zero(rows, rows);
  Index row = 0;
  for (std::size_t i = 0; i < crossings.size(); ++i) {
    const auto l = static_cast<Index>(crossings[i].first);
    const LaserNoise& errors = lasers[l].noise;
    noise.block(row, row, std::ssize(all[i]), std::ssize(all[i])) =
        laser::residual_covariance(all[i], errors.view_sd);
    const Matrix2 range_root = (errors.range_error + 1e-18 * Matrix2::Identity()).llt().matrixL();
    for (const laser::BeamResidual& beam : all[i]) {
      residual(row) = beam.value - beam.by_board.dot(correction);
      by_lasers.block<1, 6>(row, 6 * l) = beam.by_laser;
      by_board.row(row) = beam.by_board;
      by_shared.block<1, 2>(row, 2 * l) = beam.by_range.transpose() * range_root;
      by_shared(row, 2 * count + l) = errors.pattern_sd * beam.by_range[0];
      by_shared.block<1, 2>(row++, 3 * count) = centring_sd * beam.by_centre;
    }
  }
  by_shared.rightCols(measured.by_rig_error.cols()) = multiply(by_board, measured.by_rig_error);
  const Matrix board_spread = multiply(by_board, measured.camera_from_board.covariance);
  noise += multiply(board_spread, by_board.transpose());
  const Matrix weighted = solved(noise, by_lasers);
  return {transpose_multiply(weighted, by_lasers), transpose_multiply(weighted, residual),
          transpose_multiply(weighted, by_shared),
          -transpose_multiply(board_spread, solved(noise, residual))};
}

std::vector<Pose> stepped(std::vector<Pose> poses, const Vector& step) {
  for (std::size_t l = 0; l < poses.size(); ++l) {
    poses[l] = poses[l].perturbed(step.segment<6>(first_row(l)));
  }
  return poses;
}

/// Applies each laser's inflation and disagreement, and allows for curvature. A weakly known
/// rotation swings the laser on an arc around the boards, which leaves the straight line of a
/// linear covariance by ½ θ × (θ × lever). That term's mean square, with E θ⁴ = 3σ⁴, is added for
/// the weakest axis. It matters only with few or similar views.
Matrix widened(const Matrix& linear, std::span<const LaserFit> lasers,
               const std::vector<Pose>& poses) {
  Matrix covariance = (linear + linear.transpose()) / 2;
  for (std::size_t l = 0; l < lasers.size(); ++l) {
    const Index row = first_row(l);
    covariance.middleRows<6>(row) *= std::sqrt(lasers[l].noise.inflation);
    covariance.middleCols<6>(row) *= std::sqrt(lasers[l].noise.inflation);
    covariance.block<6, 6>(row, row) += lasers[l].noise.disagreement;
    Vector3 lever = Vector3::Zero();
    for (const Crossing& crossing : lasers[l].crossings) lever += crossing.segment->middle();
    lever = poses[l].rotation * lever / static_cast<double>(lasers[l].crossings.size());
    const SymmetricEigen turn = symmetric_eigen(covariance.block<3, 3>(row, row));
    const Vector3 axis = turn.vectors.col(2);
    const Vector3 sag = std::min(turn.values[2], 1.0) / 2 * axis.cross(axis.cross(lever));
    covariance.block<3, 3>(row + 3, row + 3) += 3 * sag * sag.transpose();
  }
  return covariance;
}

}  // namespace

JointFit refine_jointly(std::span<const BoardMeasurement> boards,
                        std::span<const LaserFit> lasers) {
  if (boards.empty() || lasers.empty()) return {};
  std::vector<Pose> start;
  std::vector<ViewCrossings> crossings(boards.size());
  Vector prior = Vector::Constant(first_row(lasers.size()), 1 / square(start_position_sd));
  for (std::size_t l = 0; l < lasers.size(); ++l) {
    start.push_back(lasers[l].camera_from_laser);
    prior.segment<3>(first_row(l)).fill(1 / square(start_angle_sd));
    for (const Crossing& seen : lasers[l].crossings) crossings[seen.view].emplace_back(l, &seen);
  }

  // The weights depend on the poses, so the estimate is a root of the gradient g, not the minimum
  // of a χ². The cost is therefore gᵀH⁻¹g, the squared distance from that root in standard
  // deviations, plus 1 to make the tolerance absolute.
  std::vector<ReducedView> views(boards.size());
  const auto linearise = [&](const Vector& offset) {
    const std::vector<Pose> poses = stepped(start, offset);
    Linearisation sum{1, prior.cwiseProduct(offset), prior.asDiagonal()};
    for (std::size_t v = 0; v < boards.size(); ++v) {
      // The board follows the lasers first, and is linearised where that leaves it.
      views[v] = reduce_view(crossings[v], boards[v], views[v].correction, lasers, poses);
      views[v] = reduce_view(crossings[v], boards[v], views[v].correction, lasers, poses);
      sum.information += views[v].information;
      sum.gradient += views[v].gradient;
    }
    sum.cost += sum.gradient.dot(solved(sum.information, sum.gradient).col(0));
    return sum;
  };
  const auto apply_step = [&](Vector offset, const Vector& step) {
    const std::vector<Pose> poses = stepped(stepped(start, offset), step);
    for (std::size_t l = 0; l < poses.size(); ++l) {
      offset.segment<6>(first_row(l)) = start[l].step_to(poses[l]);
    }
    return offset;
  };
  const LeastSquaresSummary summary =
      minimise(linearise, Vector::Zero(prior.size()),
               {.tolerance = square(negligible_step), .apply_step = apply_step});
  const Linearisation all = linearise(summary.parameters);  // The last trial may have been refused.

  JointFit fit{.camera_from_laser = stepped(start, summary.parameters), .stop = summary.stop};
  Matrix so_far = (prior_share * prior).asDiagonal();
  Matrix by_shared = Matrix::Zero(prior.size(), views.front().by_shared.cols());
  for (std::size_t v = 0; v < boards.size(); ++v) {
    so_far += views[v].information;
    by_shared += views[v].by_shared;
    const Matrix inverse = solved(so_far, Matrix::Identity(prior.size(), prior.size()));
    const Matrix shift = multiply(inverse, by_shared);
    const Matrix lasting = shift.rightCols(shift.cols() - 2 * std::ssize(lasers));
    fit.systematic_covariance = multiply(lasting, lasting.transpose());
    fit.covariance =
        widened(inverse, lasers, fit.camera_from_laser) + multiply(shift, shift.transpose());
    fit.covariance_after.push_back(fit.covariance);
    fit.without_view.push_back(
        stepped(fit.camera_from_laser,
                -solved(all.information - views[v].information, all.gradient - views[v].gradient)));
    fit.camera_from_board.push_back(
        boards[v].camera_from_board.pose.perturbed(views[v].correction));
  }
  return fit;
}

}  // namespace rigscope
