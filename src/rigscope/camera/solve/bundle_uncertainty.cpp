#include <algorithm>

#include "rigscope/camera/solve/normal_equations.hpp"
#include "rigscope/core/distributions.hpp"

namespace rigscope::camera {
namespace {

constexpr std::size_t most_folds = 10;  ///< The usual number; each costs a factorisation.
/// A fold cannot be spared if it holds over this share of the information on some direction.
constexpr double most_fold_share = 0.9999;

/// The cameras' covariance when their poses are taken relative to one frame's board.
Matrix relative_to(const Bundle& bundle, const EliminatedFrame& frame, const Matrix& covariance,
                   double scale, const Pose& board_from_new_world) {
  const Pose& board = *bundle.world_from_board[frame.frame];
  Matrix by_rig = Matrix::Identity(first_bow_parameter(bundle), covariance.cols());
  Matrix by_board = Matrix::Zero(by_rig.rows(), 6);
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    const Pose& camera = bundle.cameras[c].camera_from_world;
    const Eigen::Index first = c * camera_size + lens_size;
    by_rig.block<6, 6>(first, first) = product_jacobian_left(camera, board * board_from_new_world);
    by_board.middleRows<6>(first) = multiply(product_jacobian_right(camera),
                                             product_jacobian_left(board, board_from_new_world));
  }
  by_rig += multiply(by_board, frame.by_rig.leftCols<6>().transpose());
  return propagate(by_rig, covariance) +
         scale * propagate(by_board, frame.covariance.topLeftCorner<6, 6>());
}

/// The frames in folds, and the normal equations of each and of all.
struct Folds {
  std::vector<NormalEquations> each;
  Linearisation all;

  /// The folds are stretches of the recording, or else dealt like cards.
  Folds(const Bundle& bundle, double soft_px, std::size_t count, bool are_stretches) {
    const FrameViews frames = views_by_frame(bundle);
    std::vector<FrameViews> parts(std::min(count, frames.size()));
    const std::size_t own_frames = bundle.world_from_board.size() - bundle.detached_from.size();
    for (const auto& [frame, views] : frames) {
      const std::size_t origin =
          frame < own_frames ? frame : bundle.detached_from[frame - own_frames];
      const std::size_t rank = std::distance(frames.begin(), frames.lower_bound(origin));
      parts[(are_stretches ? rank * parts.size() / frames.size() : rank) % parts.size()][frame] =
          views;
    }
    const Eigen::Index size = free_parameters(bundle).size();
    all = {0, Vector::Zero(size), Matrix::Zero(size, size)};
    for (const FrameViews& part : parts) {
      const Linearisation& fold = each.emplace_back(normal_equations(bundle, part, soft_px)).rig;
      all.cost += fold.cost;
      all.gradient += fold.gradient;
      all.information += fold.information;
    }
    add_priors(bundle, all);
  }
};

/// Leaves out fold k, by the step δ = (H − H_k)⁻¹ g_k, and sets its views' held-out errors. Nothing
/// if the rig cannot spare it.
std::optional<Vector> leave_out(const Bundle& bundle, const Folds& folds,
                                const NormalEquations& fold, double soft_px,
                                std::vector<ViewFit>& views) {
  std::optional<Vector> step =
      solve_information(most_fold_share * folds.all.information - fold.rig.information,
                        fold.rig.gradient - folds.all.gradient);
  if (!step || fold.frames.empty()) return std::nullopt;
  const Bundle moved = stepped(bundle, *step, fold.frames);
  for (const EliminatedFrame& frame : fold.frames) {
    for (const std::size_t v : frame.views) {
      const double kept = std::ranges::count(views[v].corners, true, &CornerFit::kept);
      views[v].held_out_px = std::sqrt(view_cost(moved, moved.views[v], soft_px) / kept) *
                             bundle.noise_px[views[v].camera];
    }
  }
  return step;
}

struct Scatter {
  Matrix pulls;  ///< A column for each fold. The sum of their squares estimates the covariance.
  double variance = 0;  ///< Its size over that of H⁻¹, as a mean over the cameras' parameters.
};

/// How far the folds pull the parameters. With independent errors of unit variance, (H⁻¹ g_k) δᵀ
/// has the expectation H⁻¹ H_k H⁻¹ (Bell and McCaffrey, 2002); errors that corners share raise it.
Scatter scatter_of(const Bundle& bundle, const Folds& folds, const Matrix& covariance,
                   std::vector<ViewFit>& views) {
  const Eigen::Index size = first_bow_parameter(bundle);
  const Matrix rows = covariance.topRows(size);
  const Matrix whitened = multiply(invert_information(rows.leftCols(size)), rows);
  Matrix spared = Matrix::Zero(covariance.rows(), covariance.cols());
  Scatter scatter{Matrix::Zero(covariance.rows(), std::ssize(folds.each))};
  for (Eigen::Index k = 0; k < scatter.pulls.cols(); ++k) {
    const NormalEquations& fold = folds.each[k];
    const std::optional<Vector> step = leave_out(bundle, folds, fold, 0, views);
    if (!step) continue;
    const Vector pull = multiply(covariance, fold.rig.gradient);
    const Vector white = multiply(whitened, fold.rig.gradient);
    const double own = white.dot(step->head(size));
    if (own > 0) scatter.pulls.col(k) = pull * std::sqrt(own / white.dot(pull.head(size)));
    scatter.variance += own;
    spared += fold.rig.information;
  }
  const double expected = multiply(whitened, spared).cwiseProduct(rows).sum();
  scatter.variance = expected > 0 ? scatter.variance / expected : 0;
  return scatter;
}

/// Turns H⁻¹ into the covariance, and returns the cameras' mean factor. Errors that are independent
/// need only their `variance`. If the folds scatter by more than chance, some errors are shared: by
/// a frame's corners, or for longer, as when a board bends in the hand. So few folds measure the
/// mean excess well, but each direction poorly, and miss what all frames share. The mean excess is
/// therefore applied to all directions, and the scatter of tenths and of thirds added to it.
double widen(const Bundle& bundle, const Folds& folds, double variance, Matrix& covariance,
             std::vector<ViewFit>& views) {
  constexpr double chance = 0.02;
  std::vector<ViewFit> unused = views;
  const std::array scatters{scatter_of(bundle, folds, covariance, views),
                            scatter_of(bundle, Folds(bundle, 0, 3, true), covariance, unused)};
  const double directions = free_parameters(bundle).head(first_bow_parameter(bundle)).sum();
  const bool are_shared = std::ranges::any_of(scatters, [&](const Scatter& scatter) {
    const double freedom = std::max(1.0, directions * (scatter.pulls.cols() - 1));
    return scatter.variance > variance * chi_squared_quantile(1 - chance, freedom) / freedom;
  });
  double scale = std::max({variance, scatters[0].variance, are_shared ? scatters[1].variance : 0});
  covariance *= scale;
  if (!are_shared) return scale;
  for (const Scatter& scatter : scatters) {
    covariance += multiply(scatter.pulls, scatter.pulls.transpose());
    scale += scatter.variance;
  }
  return scale;
}

/// From the bundle's parameters to the rig's. A change of a rational lens's denominator becomes the
/// change of k1, k2 and k3 that moves its corners most alike.
Matrix to_rig_parameters(const Bundle& bundle, const Matrix& information) {
  const Eigen::Index count = std::ssize(bundle.cameras);
  Matrix map = Matrix::Zero(count * camera_parameter_count, count * camera_size);
  const std::array radial{5, 6, 9};
  for (Eigen::Index c = 0; c < count; ++c) {
    auto own =
        map.block<camera_parameter_count, camera_size>(c * camera_parameter_count, c * camera_size);
    own.topLeftCorner<lens_parameter_count, lens_parameter_count>().setIdentity();
    own.bottomRightCorner<6, 6>().setIdentity();
    if (bundle.masks[c][lens_parameter_count] == 0) continue;
    const Matrix lens = information.block<lens_size, lens_size>(c * camera_size, c * camera_size);
    const auto denominator = Eigen::seqN(lens_parameter_count, 3);
    own(radial, denominator) =
        multiply(invert_information(lens(radial, radial)), lens(radial, denominator));
  }
  return map;
}

}  // namespace

void hold_out_views(Bundle& bundle, double soft_px) {
  const Folds folds(bundle, soft_px, most_folds, false);
  for (const NormalEquations& fold : folds.each)
    static_cast<void>(leave_out(bundle, folds, fold, soft_px, bundle.views));
}

void add_uncertainty(const Bundle& bundle, std::optional<std::size_t> world_frame,
                     const Pose& board_from_new_world, Calibration& result) {
  const Vector free = free_parameters(bundle);
  const Folds folds(bundle, 0, most_folds, bundle.is_video);  // Neighbours share their errors.
  Matrix covariance = invert_information(folds.all.information);
  double freedom = -free.sum() - 6.0 * views_by_frame(bundle).size();
  for (const ViewFit& view : bundle.views)
    freedom += 2.0 * std::ranges::count(view.corners, true, &CornerFit::kept);
  // A dent uses up only the share of a degree of freedom that its prior leaves.
  const Vector variances = covariance.diagonal().tail(bundle.dents.size());
  freedom += variances.cwiseQuotient(bundle.dent_deviations.cwiseAbs2()).sum();
  const double variance = folds.all.cost / std::max(freedom, 1.0);
  const double scale = widen(bundle, folds, variance, covariance, result.views);
  result.deviation_scale = scale > variance ? std::sqrt(scale / variance) : 1;

  covariance = free.asDiagonal() * covariance * free.asDiagonal();
  const Eigen::Index size = first_bow_parameter(bundle);
  for (Eigen::Index i = 0; i < 3; ++i)
    result.bow[i] =
        Estimate::from_deviation(bundle.bow[i], std::sqrt(covariance(size + i, size + i)));
  for (const NormalEquations& fold : folds.each) {
    for (const EliminatedFrame& frame : fold.frames) {
      if (frame.frame == world_frame)
        covariance = relative_to(bundle, frame, covariance, scale, board_from_new_world);
    }
  }
  result.rig.covariance = propagate(to_rig_parameters(bundle, folds.all.information),
                                    covariance.topLeftCorner(size, size));
}

}  // namespace rigscope::camera
