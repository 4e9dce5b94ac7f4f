#include "rigscope/camera/solve/bundle.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/camera/solve/dense_algebra.hpp"
#include "rigscope/core/constants.hpp"

namespace rigscope::camera {
namespace {

/// A view's corners see only the lens, the bow and the product of the two poses.
constexpr int own_count = ViewRows::count - 1;
constexpr int own_pose = lens_parameter_count + 3;

/// The share of its own correction by which the distortion polynomial may be off. At the rim of a
/// wide lens that is pixels, and rejecting the corners there would leave the polynomial to run
/// wild.
constexpr double distortion_error = 0.01;

/// The derivatives of residuals by a view's own parameters, then the residuals: one in each column.
template <int Residuals>
using OwnColumns = Eigen::Matrix<double, own_count + 1, Residuals>;

Vector3 true_corner(const Bundle& bundle, const Vector3& bow, int id) {
  Vector3 point = bundle.board.corner(id);
  point.z() = bow_shape(bundle.board, id).dot(bow);
  if (bundle.dents.size() > 0) point += bundle.dents.segment<3>(3 * id);
  return point;
}

/// The soft L1 loss ρ(d²), and the root of its slope.
std::pair<double, double> loss(const CornerFit& fit, double squared_px, double soft_px) {
  if (soft_px == 0) return {squared_px, 1};
  const double root = std::sqrt(1 + squared_px / square(std::max(soft_px, fit.slack_px)));
  return {2 * squared_px / (root + 1), 1 / std::sqrt(root)};
}

/// Two weighted columns for each corner, zero for a rejected one; and the cost.
[[gnu::flatten]] std::pair<Matrix, double> corner_columns(const Bundle& bundle, const ViewFit& view,
                                                          const ViewState& state, double soft_px) {
  const Pose pose = state.camera.camera_from_world * state.world_from_board;
  const double precision = 1 / bundle.noise_px[view.camera];
  Matrix columns = Matrix::Zero(own_count + 1, 2 * std::ssize(view.corners));
  double cost = 0;
  for (Eigen::Index i = 0; i < std::ssize(view.corners); ++i) {
    const CornerFit& fit = view.corners[i];
    if (!fit.kept) continue;
    const Vector3 arm = pose.rotation * true_corner(bundle, state.bow, fit.corner.id);
    const Vector3 point = arm + pose.translation;
    if (!(point.z() > 0)) return {columns, infinity};
    const Projection projection = project_with_jacobians(state.camera.lens, point);
    const Vector2 residual = projection.pixel - fit.corner.pixel;
    const auto [value, root_slope] = loss(fit, residual.squaredNorm(), soft_px);
    cost += value * square(precision);
    const double weight = root_slope * precision;
    const Vector3 shape = bow_shape(bundle.board, fit.corner.id);
    for (int axis = 0; axis < 2; ++axis) {
      const Vector3 by_point = weight * projection.by_point.row(axis).transpose();
      auto column = columns.col(2 * i + axis);
      column.head<lens_parameter_count>() = weight * projection.by_lens.row(axis).transpose();
      column.segment<3>(lens_parameter_count) = by_point.dot(pose.rotation.col(2)) * shape;
      column.segment<3>(own_pose) = arm.cross(by_point);
      column.segment<3>(own_pose + 3) = by_point;
      column[own_count] = weight * residual[axis];
    }
  }
  return {std::move(columns), cost};
}

/// Carries derivatives by a view's own parameters to its camera, the bow and its frame.
class Chain {
 public:
  Chain(const Bundle& bundle, const ViewFit& view, const ViewState& state)
      : to_camera_(product_jacobian_left(state.camera.camera_from_world, state.world_from_board)
                       .transpose()),
        to_frame_(product_jacobian_right(state.camera.camera_from_world).transpose()),
        mask_(bundle.masks[view.camera]),
        bow_(bundle.fit_bow ? 1 : 0) {}

  Eigen::Matrix<double, view_parameter_count, 1> operator()(const OwnColumns<1>& own) const {
    Eigen::Matrix<double, view_parameter_count, 1> result;
    result.head<lens_parameter_count>() = own.head<lens_parameter_count>();
    result.segment<6>(lens_parameter_count) = to_camera_.lazyProduct(own.segment<6>(own_pose));
    result.head<camera_parameter_count>().array() *= mask_.array();
    result.segment<3>(view_bow_column) = bow_ * own.segment<3>(lens_parameter_count);
    result.tail<6>() = to_frame_.lazyProduct(own.segment<6>(own_pose));
    return result;
  }

 private:
  Matrix6 to_camera_;
  Matrix6 to_frame_;
  CameraMask mask_;
  double bow_;
};

[[gnu::flatten]] Matrix dent_products(const Matrix& columns, const Chain& chain,
                                      const Matrix3& camera_from_board) {
  Matrix products(view_parameter_count + 4, columns.cols() / 2 * 3);
  for (Eigen::Index i = 0; i < columns.cols() / 2; ++i) {
    Eigen::Matrix<double, view_parameter_count + 4, 2> all;
    for (int axis = 0; axis < 2; ++axis) {
      const OwnColumns<1> own = columns.col(2 * i + axis);
      all.col(axis) << chain(own), camera_from_board.transpose() * own.segment<3>(own_pose + 3),
          own[own_count];
    }
    products.block<view_parameter_count + 4, 3>(0, 3 * i) =
        all.lazyProduct(all.middleRows<3>(view_parameter_count).transpose());
  }
  return products;
}

}  // namespace

void move_camera(Camera& camera, const Eigen::Matrix<double, camera_parameter_count, 1>& step) {
  camera.lens =
      with_parameters(camera.lens, parameters_of(camera.lens) + step.head<lens_parameter_count>());
  camera.camera_from_world = camera.camera_from_world.perturbed(step.tail<6>());
}

ViewState state_of(const Bundle& bundle, const ViewFit& view) {
  return {bundle.cameras[view.camera], bundle.bow, *bundle.world_from_board[view.frame]};
}

[[gnu::flatten]] double view_cost(const Bundle& bundle, const ViewFit& view, const ViewState& state,
                                  double soft_px) {
  const Pose pose = state.camera.camera_from_world * state.world_from_board;
  double cost = 0;
  for (const CornerFit& fit : view.corners) {
    if (!fit.kept) continue;
    const Vector3 point = pose * true_corner(bundle, state.bow, fit.corner.id);
    if (!(point.z() > 0)) return infinity;
    cost += loss(fit, (project(state.camera.lens, point) - fit.corner.pixel).squaredNorm(), soft_px)
                .first;
  }
  return cost / square(bundle.noise_px[view.camera]);
}

std::optional<ViewRows> view_rows(const Bundle& bundle, const ViewFit& view, const ViewState& state,
                                  double soft_px) {
  const auto [columns, cost] = corner_columns(bundle, view, state, soft_px);
  if (!std::isfinite(cost)) return std::nullopt;
  // The Cholesky factor of [J r]ᵀ[J r] is a square [J r] with the same products. One view does not
  // determine a lens, so the diagonal is raised a trace; that damps steps but moves no minimum.
  Matrix products = Matrix::Zero(ViewRows::count, ViewRows::count);
  add_symmetric_product(products, columns, columns);
  products(own_count, own_count) = cost;
  products.diagonal() = products.diagonal().array() * (1 + 1e-12) + 1e-30;
  const std::optional<PositiveFactor> factor = PositiveFactor::of(std::move(products));
  if (!factor) return std::nullopt;
  const Chain chain(bundle, view, state);
  ViewRows rows{.residuals = factor->lower().row(own_count).transpose()};
  for (int i = 0; i < ViewRows::count; ++i)
    rows.jacobian.row(i) = chain(factor->lower().col(i)).transpose();
  if (bundle.dents.size() > 0) {
    rows.dent_products = dent_products(
        columns, chain, state.camera.camera_from_world.rotation * state.world_from_board.rotation);
  }
  return rows;
}

[[gnu::flatten]] void update_residuals(Bundle& bundle) {
  for (ViewFit& view : bundle.views) {
    const Camera& camera = bundle.cameras[view.camera];
    const Pose pose = camera.camera_from_world * *bundle.world_from_board[view.frame];
    double sum = 0;
    double count = 0;
    for (CornerFit& fit : view.corners) {
      const Vector3 point = pose * true_corner(bundle, bundle.bow, fit.corner.id);
      const Vector2 pixel = project(camera.lens, point);
      const Vector2 undistorted(camera.lens.fx * point.x() / point.z() + camera.lens.cx,
                                camera.lens.fy * point.y() / point.z() + camera.lens.cy);
      fit.residual = pixel - fit.corner.pixel;
      fit.slack_px = std::max(harmless_px, distortion_error * (pixel - undistorted).norm());
      if (view.kept && !fit.kept) continue;
      sum += fit.residual.squaredNorm();
      ++count;
    }
    view.rms_px = std::sqrt(sum / count);
  }
}

}  // namespace rigscope::camera
