#include "rigscope/camera/bundle.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"

namespace rigscope {
namespace {

/// A view's corners see only the lens, the bow and the product of the two poses.
constexpr int own_count = ViewRows::count - 1;
constexpr int own_pose_column = lens_parameter_count + 3;

Vector3 bowed_corner(const Board& board, const Vector3& bow, int id) {
  Vector3 point = board.corner(id);
  point.z() = bow_shape(board, id).dot(bow);
  return point;
}

/// The soft L1 loss ρ(d²) and its slope.
std::pair<double, double> loss(double squared_px, double soft_px) {
  if (soft_px == 0) return {squared_px, 1};
  const double root = std::sqrt(1 + squared_px / square(soft_px));
  return {2 * squared_px / (root + 1), 1 / root};
}

/// [J r], two rows to a corner, each weighted by the root of the loss's slope; and Σ ρ.
std::pair<Matrix, double> corner_rows(const Board& board, const ViewFit& view,
                                      const ViewState& state, double soft_px) {
  const Pose pose = state.camera_from_world * state.world_from_board;
  Matrix rows = Matrix::Zero(2 * std::ssize(view.corners), own_count + 1);
  double cost = 0;
  for (Eigen::Index i = 0; i < std::ssize(view.corners); ++i) {
    const CornerFit& fit = view.corners[i];
    if (!fit.kept) continue;
    const Vector3 arm = pose.rotation * bowed_corner(board, state.bow, fit.corner.id);
    const Vector3 point = arm + pose.translation;
    if (!(point.z() > 0)) return {rows, infinity};
    const Projection projection = project_with_jacobians(state.lens, point);
    const Vector2 residual = projection.pixel - fit.corner.pixel;
    const auto [value, slope] = loss(residual.squaredNorm(), soft_px);
    cost += value;
    Eigen::Matrix<double, 2, own_count + 1> pair;
    pair.leftCols<lens_parameter_count>() = projection.by_lens;
    pair.middleCols<3>(lens_parameter_count) =
        projection.by_point * pose.rotation.col(2) * bow_shape(board, fit.corner.id).transpose();
    pair.middleCols<3>(own_pose_column) = -projection.by_point * skew(arm);
    pair.middleCols<3>(own_pose_column + 3) = projection.by_point;
    pair.col(own_count) = residual;
    rows.block<2, own_count + 1>(2 * i, 0) = std::sqrt(slope) * pair;
  }
  return {std::move(rows), cost};
}

}  // namespace

Vector3 bow_shape(const Board& board, int id) {
  const int row = id / board.columns;
  const double x = 2.0 * (id % board.columns) / (board.columns - 1) - 1;
  const double y = 2.0 * row / (board.rows - 1) - 1;
  return {1 - x * x, 1 - y * y, x * y};
}

ViewState state_of(const Bundle& bundle, const ViewFit& view) {
  const Camera& camera = bundle.cameras[view.camera];
  return {camera.lens, camera.camera_from_world, bundle.bow, *bundle.world_from_board[view.frame]};
}

double view_cost(const Bundle& bundle, const ViewFit& view, const ViewState& state,
                 double soft_px) {
  const Pose pose = state.camera_from_world * state.world_from_board;
  double cost = 0;
  for (const CornerFit& fit : view.corners) {
    if (!fit.kept) continue;
    const Vector3 point = pose * bowed_corner(bundle.board, state.bow, fit.corner.id);
    if (!(point.z() > 0)) return infinity;
    cost += loss((project(state.lens, point) - fit.corner.pixel).squaredNorm(), soft_px).first;
  }
  return cost / square(bundle.noise_px[view.camera]);
}

std::optional<ViewRows> view_rows(const Bundle& bundle, const ViewFit& view, const ViewState& state,
                                  double soft_px) {
  const auto [rows, cost] = corner_rows(bundle.board, view, state, soft_px);
  if (!std::isfinite(cost)) return std::nullopt;
  // The Cholesky factor of [J r]ᵀ[J r] is a square [J r] with the same products. One view does not
  // determine a lens, so the diagonal is raised a trace; that damps steps but moves no minimum.
  Matrix products = transpose_multiply(rows, rows);
  products(own_count, own_count) = cost;
  products.diagonal() = products.diagonal().array() * (1 + 1e-12) + 1e-30;
  const std::optional<Matrix> lower = cholesky(products);
  if (!lower) return std::nullopt;
  const Eigen::Matrix<double, ViewRows::count, ViewRows::count> root =
      lower->transpose() / bundle.noise_px[view.camera];

  const auto by_pose = root.middleCols<6>(own_pose_column);
  ViewRows result;
  result.residuals = root.col(own_count);
  result.jacobian.leftCols<lens_parameter_count>() = root.leftCols<lens_parameter_count>();
  result.jacobian.middleCols<6>(lens_parameter_count) =
      by_pose.lazyProduct(product_jacobian_left(state.camera_from_world, state.world_from_board));
  result.jacobian.middleCols<3>(view_bow_column) =
      root.middleCols<3>(lens_parameter_count) * (bundle.fit_bow ? 1 : 0);
  result.jacobian.middleCols<6>(view_frame_column) =
      by_pose.lazyProduct(product_jacobian_right(state.camera_from_world));
  for (int i = 0; i < camera_parameter_count; ++i) {
    result.jacobian.col(i) *= bundle.masks[view.camera][i];
  }
  return result;
}

void update_residuals(Bundle& bundle) {
  for (ViewFit& view : bundle.views) {
    const ViewState state = state_of(bundle, view);
    const Pose pose = state.camera_from_world * state.world_from_board;
    double sum = 0;
    double count = 0;
    for (CornerFit& fit : view.corners) {
      fit.residual =
          project(state.lens, pose * bowed_corner(bundle.board, state.bow, fit.corner.id)) -
          fit.corner.pixel;
      if (view.kept && !fit.kept) continue;
      sum += fit.residual.squaredNorm();
      ++count;
    }
    view.rms_px = std::sqrt(sum / count);
  }
}

}  // namespace rigscope
