#include <algorithm>

#include "rigscope/camera/solve/normal_equations.hpp"

namespace rigscope::camera {
namespace {

constexpr std::size_t most_folds = 10;  ///< The usual number; each costs a factorisation.
/// A fold cannot be spared if it holds over this share of the information on some direction.
constexpr double most_fold_share = 0.9999;

/// The cameras' covariance when their poses are taken relative to one frame's board.
Matrix relative_to(const Bundle& bundle, const EliminatedFrame& frame, const Matrix& covariance,
                   const Pose& board_from_new_world) {
  const Pose& board = *bundle.world_from_board[frame.frame];
  Matrix by_rig = Matrix::Identity(first_bow_parameter(bundle), covariance.cols());
  Matrix by_board = Matrix::Zero(by_rig.rows(), 6);
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    const Pose& camera = bundle.cameras[c].camera_from_world;
    const Eigen::Index first = c * camera_parameter_count + lens_parameter_count;
    by_rig.block<6, 6>(first, first) = product_jacobian_left(camera, board * board_from_new_world);
    by_board.middleRows<6>(first) = multiply(product_jacobian_right(camera),
                                             product_jacobian_left(board, board_from_new_world));
  }
  by_rig += multiply(by_board, frame.by_rig.transpose());
  return propagate(by_rig, covariance) + propagate(by_board, frame.covariance);
}

/// Leaves out each fold k, by the step δ = (H − H_k)⁻¹ g_k, and returns how many times larger the
/// cameras' variance is than independent errors of unit variance would make it. With those,
/// (H⁻¹ g_k) δᵀ has the expectation H⁻¹ H_k H⁻¹; errors that a frame's corners share raise it.
double cross_validate(const Bundle& bundle, const std::vector<NormalEquations>& folds,
                      const Linearisation& all, const Matrix& covariance,
                      std::vector<ViewFit>& views) {
  const Eigen::Index size = first_bow_parameter(bundle);
  const Matrix rows = covariance.topRows(size);
  const Matrix whitened = multiply(invert_information(rows.leftCols(size)), rows);
  Matrix spared = Matrix::Zero(covariance.rows(), covariance.cols());
  double influence = 0;
  for (const NormalEquations& fold : folds) {
    const std::optional<Vector> step = solve_information(
        most_fold_share * all.information - fold.rig.information, fold.rig.gradient - all.gradient);
    if (!step || fold.frames.empty()) continue;
    const Bundle moved = stepped(bundle, *step, fold.frames);
    for (ViewFit& view : views) {
      if (!view.kept || std::ranges::count(fold.frames, view.frame, &EliminatedFrame::frame) == 0)
        continue;
      const double kept = std::ranges::count(view.corners, true, &CornerFit::kept);
      view.held_out_px = std::sqrt(view_cost(moved, view, 0) / kept) * bundle.noise_px[view.camera];
    }
    influence += multiply(whitened, fold.rig.gradient).col(0).dot(step->head(size));
    spared += fold.rig.information;
  }
  const double expected = multiply(whitened, spared).cwiseProduct(rows).sum();
  return expected > 0 ? influence / expected : 0;
}

}  // namespace

void add_uncertainty(const Bundle& bundle, std::optional<std::size_t> world_frame,
                     const Pose& board_from_new_world, Calibration& result) {
  const Vector free = free_parameters(bundle);
  const std::size_t fold_count = std::min(most_folds, bundle.world_from_board.size());
  std::vector<NormalEquations> folds;
  Linearisation all{0, Vector::Zero(free.size()), Matrix::Zero(free.size(), free.size())};
  double freedom = -free.sum();
  for (std::size_t k = 0; k < fold_count; ++k) {
    const NormalEquations& fold =
        folds.emplace_back(normal_equations(bundle, 0, least_damping, k, fold_count));
    all.cost += fold.rig.cost;
    all.gradient += fold.rig.gradient;
    all.information += fold.rig.information;
    freedom -= 6.0 * fold.frames.size();
  }
  add_priors(bundle, all);
  Matrix covariance = invert_information(all.information);

  for (const ViewFit& view : bundle.views)
    freedom += 2.0 * std::ranges::count(view.corners, true, &CornerFit::kept);
  // A dent uses up only the share of a degree of freedom that its prior leaves.
  const Vector variances = covariance.diagonal().tail(bundle.dents.size());
  freedom += variances.cwiseQuotient(bundle.dent_deviations.cwiseAbs2()).sum();
  const double variance = all.cost / std::max(freedom, 1.0);
  const double scale =
      std::max(variance, cross_validate(bundle, folds, all, covariance, result.views));
  result.deviation_scale = scale > variance ? std::sqrt(scale / variance) : 1;

  covariance = free.asDiagonal() * covariance * free.asDiagonal();
  const Eigen::Index size = first_bow_parameter(bundle);
  for (Eigen::Index i = 0; i < 3; ++i)
    result.bow[i] =
        Estimate::from_deviation(bundle.bow[i], std::sqrt(scale * covariance(size + i, size + i)));
  if (world_frame) {
    const std::vector<EliminatedFrame>& own = folds[*world_frame % fold_count].frames;
    const auto frame = std::ranges::find(own, *world_frame, &EliminatedFrame::frame);
    covariance = relative_to(bundle, *frame, covariance, board_from_new_world);
  }
  result.rig.covariance = scale * covariance.topLeftCorner(size, size);
}

}  // namespace rigscope::camera
