#include "rigscope/laser/solve/refine.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"
#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope {
namespace {

using namespace laser;

using Eigen::Index;

// A slack tether to the start keeps undetermined directions from wandering off. It is no part of
// the covariance.
constexpr double tether_angle = 0.2;
constexpr double tether_length = 0.3;

Matrix solved(const Matrix& positive, const Matrix& right) {
  std::optional<Matrix> solution = solve_positive(positive, right);
  if (solution) return *solution;
  return multiply(covariance_from_information(positive), right);
}

struct Member {
  std::size_t laser = 0;
  const Crossing* crossing = nullptr;
};

/// One view's share of the normal equations, with its board eliminated.
struct ViewShare {
  Matrix information;
  Matrix gradient;
  Matrix by_common;   ///< The gradient's derivative by each error that all views share.
  Matrix board_gain;  ///< The board's correction is -board_gain (residual + by_lasers step).
  Matrix residual;
  Matrix by_lasers;
};

class JointProblem {
 public:
  JointProblem(std::span<const BoardMeasurement> boards, std::span<const LaserFit> lasers)
      : boards_(boards),
        lasers_(lasers),
        size_(6 * std::ssize(lasers)),
        commons_(std::ssize(lasers) + boards.front().by_rig_error.cols()),
        members_(boards.size()),
        corrections_(boards.size(), Vector6::Zero()),
        shares_(boards.size()),
        tether_(Matrix::Zero(size_, size_)) {
    for (std::size_t l = 0; l < lasers.size(); ++l) {
      poses_.push_back(lasers[l].camera_from_laser);
      tether_.block<6, 6>(offset(l), offset(l)) =
          pose_diagonal(1 / square(tether_angle), 1 / square(tether_length));
      for (const Crossing& crossing : lasers[l].crossings) {
        members_[crossing.view].push_back({l, &crossing});
      }
    }
  }

  /// One Gauss-Newton step. Gives its length in standard deviations.
  double iterate() {
    information_ = tether_;
    gradient_ = Matrix::Zero(size_, 1);
    for (std::size_t l = 0; l < poses_.size(); ++l) {
      gradient_.block<6, 1>(offset(l), 0) = tether_.block<6, 6>(offset(l), offset(l)) *
                                            lasers_[l].camera_from_laser.step_to(poses_[l]);
    }
    for (std::size_t view = 0; view < boards_.size(); ++view) {
      if (members_[view].empty()) continue;
      shares_[view] = share_of(view);
      information_ += shares_[view].information;
      gradient_ += shares_[view].gradient;
    }
    const Matrix step = -solved(information_, gradient_);
    for (std::size_t view = 0; view < boards_.size(); ++view) {
      if (members_[view].empty()) continue;
      const ViewShare& share = shares_[view];
      corrections_[view] =
          -multiply(share.board_gain, share.residual + multiply(share.by_lasers, step));
    }
    linearised_at_ = poses_;
    poses_ = stepped(step);
    return std::sqrt(std::abs(transpose_multiply(step, gradient_)(0, 0)));
  }

  [[nodiscard]] JointFit result() const {
    JointFit fit{.camera_from_laser = poses_};
    // A millionth of the tether leaves a free direction with a huge variance instead of none.
    Matrix information = 1e-6 * tether_;
    Matrix by_common = Matrix::Zero(size_, commons_);
    for (std::size_t view = 0; view < boards_.size(); ++view) {
      const ViewShare& share = shares_[view];
      if (members_[view].empty()) {
        fit.without_view.push_back(poses_);
      } else {
        information += share.information;
        by_common += share.by_common;
        fit.without_view.push_back(
            stepped(-solved(information_ - share.information, gradient_ - share.gradient)));
      }
      const Matrix inverse = solved(information, Matrix::Identity(size_, size_));
      const Matrix shift = multiply(inverse, by_common);
      fit.systematic_covariance = multiply(shift, shift.transpose());
      fit.covariance_after.emplace_back(with_curvature(inflated(inverse)) +
                                        fit.systematic_covariance);
      fit.camera_from_board.push_back(corrected_board(view));
    }
    fit.covariance = fit.covariance_after.back();
    return fit;
  }

 private:
  static Index offset(std::size_t laser) { return 6 * static_cast<Index>(laser); }

  [[nodiscard]] Pose corrected_board(std::size_t view) const {
    return boards_[view].camera_from_board.pose.perturbed(corrections_[view]);
  }

  [[nodiscard]] std::vector<Pose> stepped(const Matrix& step) const {
    std::vector<Pose> poses;
    for (std::size_t l = 0; l < linearised_at_.size(); ++l) {
      poses.push_back(linearised_at_[l].perturbed(step.block<6, 1>(offset(l), 0)));
    }
    return poses;
  }

  [[nodiscard]] Matrix inflated(const Matrix& covariance) const {
    Matrix scale = Matrix::Zero(size_, size_);
    for (Index i = 0; i < size_; ++i) {
      scale(i, i) = std::sqrt(lasers_[static_cast<std::size_t>(i / 6)].noise.inflation);
    }
    return propagate(scale, (covariance + covariance.transpose()) / 2);
  }

  /// A weakly known rotation swings the laser on an arc around the boards, and the arc leaves the
  /// straight line of a linear covariance by ½ θ × (θ × lever). This adds that term's mean square
  /// for the weakest axis. It matters only with few or similar views.
  [[nodiscard]] Matrix with_curvature(Matrix covariance) const {
    for (std::size_t l = 0; l < lasers_.size(); ++l) {
      Vector3 lever = Vector3::Zero();
      for (const Crossing& crossing : lasers_[l].crossings) lever += crossing.segment->middle();
      lever = poses_[l].rotation * lever / static_cast<double>(lasers_[l].crossings.size());
      const SymmetricEigen turn = symmetric_eigen(covariance.block<3, 3>(offset(l), offset(l)));
      const Vector3 axis = turn.vectors.col(2);
      const Vector3 sag = std::min(turn.values[2], 1.0) / 2 * axis.cross(axis.cross(lever));
      covariance.block<3, 3>(offset(l) + 3, offset(l) + 3) += 3 * sag * sag.transpose();
    }
    return covariance;
  }

  [[nodiscard]] ViewShare share_of(std::size_t view) const {
    const Index rows = 2 * std::ssize(members_[view]);
    const Pose board = corrected_board(view);
    ViewShare share{.residual = Matrix(rows, 1), .by_lasers = Matrix::Zero(rows, size_)};
    Matrix by_board(rows, 6);
    Matrix by_common = Matrix::Zero(rows, commons_);
    Matrix noise = Matrix::Zero(rows, rows);
    Index row = 0;
    for (const auto& [laser, crossing] : members_[view]) {
      Vector2 cosines;
      for (const Vector3& node : crossing->segment->nodes) {
        const BeamResidual beam = beam_residual(poses_[laser], board, node);
        share.residual(row, 0) = beam.value - beam.by_board.dot(corrections_[view]);
        share.by_lasers.block<1, 6>(row, offset(laser)) = beam.by_laser.transpose();
        by_board.block<1, 6>(row, 0) = beam.by_board.transpose();
        by_common(row, static_cast<Index>(laser)) = lasers_[laser].noise.pattern_sd;
        cosines[row++ % 2] = beam.cosine;
      }
      noise.block<2, 2>(row - 2, row - 2) =
          node_covariance(*crossing, cosines, lasers_[laser].noise.view_sd);
    }
    const BoardMeasurement& measured = boards_[view];
    by_common.rightCols(measured.by_rig_error.cols()) = multiply(by_board, measured.by_rig_error);
    const Matrix board_spread = multiply(by_board, measured.camera_from_board.covariance);
    noise += multiply(board_spread, by_board.transpose());
    const Matrix weighted = solved(noise, share.by_lasers);
    share.information = transpose_multiply(weighted, share.by_lasers);
    share.gradient = transpose_multiply(weighted, share.residual);
    share.by_common = transpose_multiply(weighted, by_common);
    share.board_gain = solved(noise, board_spread).transpose();
    return share;
  }

  std::span<const BoardMeasurement> boards_;
  std::span<const LaserFit> lasers_;
  Index size_;
  Index commons_;  ///< One range offset for each laser, then the rig's errors.
  std::vector<std::vector<Member>> members_;
  std::vector<Vector6> corrections_;
  std::vector<ViewShare> shares_;
  Matrix tether_;
  std::vector<Pose> poses_;
  std::vector<Pose> linearised_at_;
  Matrix information_;
  Matrix gradient_;
};

}  // namespace

JointFit refine_jointly(std::span<const BoardMeasurement> boards,
                        std::span<const LaserFit> lasers) {
  if (boards.empty() || lasers.empty()) return {};
  JointProblem problem(boards, lasers);
  for (int iteration = 0; iteration < 25; ++iteration) {
    if (problem.iterate() < 1e-3) break;
  }
  return problem.result();
}

}  // namespace rigscope
