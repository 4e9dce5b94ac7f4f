#include "rigscope/camera/bundle_uncertainty.hpp"

#include <algorithm>

#include "rigscope/core/least_squares.hpp"

namespace rigscope {
namespace {

constexpr int block = camera_parameter_count;

/// One frame's least squares in the rig's parameters, with the board's pose eliminated.
struct FrameSystem {
  std::vector<std::size_t> views;
  /// Where its parameters (each view's camera, then the bow) stand among the rig's.
  std::vector<Eigen::Index> places;
  Matrix jacobian;  ///< Of the views' rows, with the pose following to its own minimum.
  Vector residuals;
  Matrix pose_by_rig;      ///< How that minimum moves.
  Matrix pose_covariance;  ///< For an exact rig.
};

std::optional<FrameSystem> frame_system(const Bundle& bundle, std::vector<std::size_t> views) {
  const auto count = std::ssize(views);
  if (count == 0) return std::nullopt;
  FrameSystem system{.views = std::move(views)};
  system.jacobian = Matrix::Zero(count * ViewRows::count, count * block + 3);
  system.residuals.resize(count * ViewRows::count);
  Matrix by_pose(count * ViewRows::count, 6);
  for (Eigen::Index i = 0; i < count; ++i) {
    const ViewFit& view = bundle.views[system.views[i]];
    const std::optional<ViewRows> rows = view_rows(bundle, view, state_of(bundle, view), 0);
    if (!rows) return std::nullopt;
    const Eigen::Index top = i * ViewRows::count;
    system.jacobian.block<ViewRows::count, block>(top, i * block) =
        rows->jacobian.leftCols<block>();
    system.jacobian.block<ViewRows::count, 3>(top, count * block) =
        rows->jacobian.middleCols<3>(view_bow_column);
    by_pose.middleRows<ViewRows::count>(top) = rows->jacobian.rightCols<6>();
    system.residuals.segment<ViewRows::count>(top) = rows->residuals;
    for (int k = 0; k < block; ++k) system.places.push_back(view.camera * block + k);
  }
  for (int k = 0; k < 3; ++k) system.places.push_back(bundle.cameras.size() * block + k);
  system.pose_covariance = covariance_from_information(transpose_multiply(by_pose, by_pose));
  system.pose_by_rig =
      -multiply(system.pose_covariance, transpose_multiply(by_pose, system.jacobian));
  system.jacobian += multiply(by_pose, system.pose_by_rig);
  return system;
}

/// The step of the frame's parameters when it is left out: (H − H_f)⁻¹ g_f, on its own block.
std::optional<Matrix> step_without(const FrameSystem& frame, const Linearisation& own,
                                   const Matrix& covariance) {
  const auto size = std::ssize(frame.places);
  const std::optional<Matrix> information =
      solve_positive(covariance(frame.places, frame.places), Matrix::Identity(size, size));
  if (!information) return std::nullopt;
  // Not positive when some direction has under a thousandth of its information from other frames.
  if (!cholesky(0.999 * *information - own.information)) return std::nullopt;
  return solve_positive(*information - own.information, own.gradient);
}

/// The cameras' covariance when their poses are taken relative to one frame's board.
Matrix relative_to(const Bundle& bundle, const FrameSystem& frame, const Matrix& covariance,
                   const Pose& board_from_new_world) {
  const Pose& board = *bundle.world_from_board[bundle.views[frame.views.front()].frame];
  const Eigen::Index size = covariance.rows() - 3;
  Matrix by_rig = Matrix::Identity(size, size + 3);
  Matrix by_board = Matrix::Zero(size, 6);
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    const Pose& camera = bundle.cameras[c].camera_from_world;
    const Eigen::Index first = c * block + lens_parameter_count;
    by_rig.block<6, 6>(first, first) = product_jacobian_left(camera, board * board_from_new_world);
    by_board.middleRows<6>(first) = multiply(product_jacobian_right(camera),
                                             product_jacobian_left(board, board_from_new_world));
  }
  by_rig(Eigen::all, frame.places) += multiply(by_board, frame.pose_by_rig);
  return propagate(by_rig, covariance) + propagate(by_board, frame.pose_covariance);
}

Vector free_parameters(const Bundle& bundle) {
  Vector free = Vector::Constant(std::ssize(bundle.cameras) * block + 3, bundle.fit_bow ? 1 : 0);
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    free.segment<block>(c * block) = bundle.masks[c];
  }
  return free;
}

}  // namespace

BundleUncertainty bundle_uncertainty(const Bundle& bundle, std::optional<std::size_t> world_frame,
                                     const Pose& board_from_new_world) {
  const Vector free = free_parameters(bundle);
  std::vector<std::vector<std::size_t>> by_frame(bundle.world_from_board.size());
  double freedom = -free.sum();
  for (std::size_t v = 0; v < bundle.views.size(); ++v) {
    if (!bundle.views[v].kept) continue;
    by_frame[bundle.views[v].frame].push_back(v);
    freedom += 2.0 * std::ranges::count(bundle.views[v].corners, true, &CornerFit::kept);
  }
  std::vector<std::optional<FrameSystem>> frames;
  Matrix information = (1 - free.array()).matrix().asDiagonal();  // Held ones keep it invertible.
  double cost = 0;
  for (const std::vector<std::size_t>& views : by_frame) {
    const std::optional<FrameSystem>& frame = frames.emplace_back(frame_system(bundle, views));
    if (!frame) continue;
    information(frame->places, frame->places) +=
        transpose_multiply(frame->jacobian, frame->jacobian);
    cost += frame->residuals.squaredNorm();
    freedom -= 6;
  }
  Matrix covariance = covariance_from_information(information);
  const double variance = cost / std::max(freedom, 1.0);

  // With independent errors, Σ g_fᵀ (H − H_f)⁻¹ g_f is expected to be variance × Σ tr(H⁻¹ H_f).
  // Errors that a frame's corners share raise it, and widen the deviations as much.
  BundleUncertainty result{.held_out_squares = std::vector(bundle.views.size(), missing_value)};
  double influence = 0;
  double expected_influence = 0;
  for (const std::optional<FrameSystem>& frame : frames) {
    if (!frame) continue;
    const Linearisation own = linearise_residuals(frame->residuals, frame->jacobian);
    const std::optional<Matrix> step = step_without(*frame, own, covariance);
    if (!step) continue;
    influence += own.gradient.dot(step->col(0));
    expected_influence +=
        variance * own.information.cwiseProduct(covariance(frame->places, frame->places)).sum();
    const Vector residuals = frame->residuals + multiply(frame->jacobian, *step);
    for (std::size_t i = 0; i < frame->views.size(); ++i) {
      result.held_out_squares[frame->views[i]] =
          residuals.segment<ViewRows::count>(i * ViewRows::count).squaredNorm() *
          square(bundle.noise_px[bundle.views[frame->views[i]].camera]);
    }
  }
  if (influence > expected_influence)
    result.deviation_scale = std::sqrt(influence / expected_influence);

  covariance = free.asDiagonal() * covariance * free.asDiagonal();
  const Eigen::Index size = covariance.rows() - 3;
  const double scale = variance * square(result.deviation_scale);
  result.bow_deviations = (scale * covariance.diagonal().tail<3>()).cwiseSqrt();
  result.cameras =
      world_frame ? relative_to(bundle, *frames[*world_frame], covariance, board_from_new_world)
                  : Matrix(covariance.topLeftCorner(size, size));
  result.cameras *= scale;
  return result;
}

}  // namespace rigscope
