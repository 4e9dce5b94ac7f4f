#include "rigscope/camera/solve/normal_equations.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "rigscope/camera/solve/product_kernel.hpp"
#include "rigscope/camera/solve/timing.hpp"
#include "rigscope/core/constants.hpp"

namespace rigscope::camera {
namespace {

/// The share of its own correction by which the distortion polynomial may be off. At the rim of a
/// wide lens that is pixels, and rejecting the corners there would leave the polynomial to run
/// wild.
constexpr double distortion_error = 0.01;

/// A corner sees only the lens, the bow and camera_from_board. Each of its two residuals is a
/// column of derivatives by those, and then its value.
constexpr int own_pose = lens_size + 3;
using OwnColumns = Eigen::Matrix<double, own_pose + 6 + 1, Eigen::Dynamic>;
/// The same by the bundle's parameters: the camera and the bow, which are the rig's, and the frame.
constexpr int rig_rows = camera_size + 3;
using ViewColumns = Eigen::Matrix<double, rig_rows + 6 + 1, Eigen::Dynamic>;

/// W, V and h.
struct FrameBlock {
  Matrix coupling;
  Matrix information;
  Vector gradient;
};

const Pose& board_of(const Bundle& bundle, const ViewFit& view) {
  return view.world_from_board ? *view.world_from_board : *bundle.world_from_board[view.frame];
}

Pose camera_from_board(const Bundle& bundle, const ViewFit& view) {
  return bundle.cameras[view.camera].camera_from_world * board_of(bundle, view);
}

Vector3 true_corner(const Bundle& bundle, const Pose& camera_from_board, int id) {
  Vector3 point = bundle.board.corner(id);
  point.z() = bow_shape(bundle.board, id).dot(bundle.bow);
  if (bundle.dents.size() > 0) point += bundle.dents.segment<3>(3 * id);
  if (bundle.board.thickness_m > 0 && sees_back(camera_from_board))
    point.z() += bundle.board.thickness_m;
  return point;
}

/// The soft L1 loss ρ(d²) = 2 s² (√(1 + d²/s²) − 1), and the root of its slope.
std::pair<double, double> loss(const CornerFit& fit, double squared_px, double soft_px) {
  if (soft_px == 0) return {squared_px, 1};
  const double root = std::sqrt(1 + squared_px / square(std::max(soft_px, fit.slack_px)));
  return {2 * squared_px / (root + 1), 1 / std::sqrt(root)};
}

/// Two weighted columns for each corner, zero for a rejected one.
[[gnu::flatten]] OwnColumns corner_columns(const Bundle& bundle, const ViewFit& view,
                                           double soft_px) {
  const Pose pose = camera_from_board(bundle, view);
  OwnColumns columns = OwnColumns::Zero(OwnColumns::RowsAtCompileTime, 2 * view.corners.size());
  for (Eigen::Index i = 0; i < std::ssize(view.corners); ++i) {
    const CornerFit& fit = view.corners[i];
    if (!fit.kept) continue;
    const Vector3 arm = pose.rotation * true_corner(bundle, pose, fit.corner.id);
    const Projection projection =
        project_with_jacobians(bundle.cameras[view.camera].lens, arm + pose.translation);
    const Vector2 residual = projection.pixel - fit.corner.pixel;
    const double weight =
        loss(fit, residual.squaredNorm(), soft_px).second / bundle.noise_px[view.camera];
    const Vector3 shape = bow_shape(bundle.board, fit.corner.id);
    for (int axis = 0; axis < 2; ++axis) {
      const Vector3 by_point = weight * projection.by_point.row(axis).transpose();
      auto column = columns.col(2 * i + axis);
      column.head<lens_parameter_count>() = weight * projection.by_lens.row(axis).transpose();
      column.segment<3>(lens_parameter_count) =
          weight * projection.by_denominator.row(axis).transpose();
      column.segment<3>(lens_size) = by_point.dot(pose.rotation.col(2)) * shape;
      column.segment<3>(own_pose) = arm.cross(by_point);
      column.segment<3>(own_pose + 3) = by_point;
      column[own_pose + 6] = weight * residual[axis];
    }
  }
  return columns;
}

/// The chain rule through camera_from_board = camera_from_world × world_from_board.
[[gnu::flatten]] ViewColumns chain(const Bundle& bundle, const ViewFit& view,
                                   const OwnColumns& own) {
  const Pose& camera = bundle.cameras[view.camera].camera_from_world;
  const Matrix6 to_camera = product_jacobian_left(camera, board_of(bundle, view)).transpose();
  const Matrix6 to_frame = product_jacobian_right(camera).transpose();
  ViewColumns all(ViewColumns::RowsAtCompileTime, own.cols());
  all.topRows<lens_size>() = own.topRows<lens_size>();
  all.middleRows<6>(lens_size) = to_camera.lazyProduct(own.middleRows<6>(own_pose));
  all.topRows<camera_size>().array().colwise() *= bundle.masks[view.camera].array();
  all.middleRows<3>(camera_size) = (bundle.fit_bow ? 1.0 : 0.0) * own.middleRows<3>(lens_size);
  all.middleRows<6>(rig_rows) = to_frame.lazyProduct(own.middleRows<6>(own_pose));
  all.bottomRows<1>() = own.bottomRows<1>();
  return all;
}

void mirror_lower(Matrix& matrix) {
  matrix.triangularView<Eigen::StrictlyUpper>() = matrix.transpose();
}

/// Adds a view's [J r]ᵀ[J r]. Of the rig's information, only the lower triangle is complete.
/// `pose` is where the view's board is among the frame's parameters.
void add_view(const Bundle& bundle, const ViewFit& view, double soft_px, Linearisation& rig,
              FrameBlock& frame, Eigen::Index pose) {
  std::array<Eigen::Index, rig_rows> at{};  // Where the view's rows are among the rig's.
  std::iota(at.begin(), at.end() - 3, view.camera * camera_size);
  std::iota(at.end() - 3, at.end(), first_bow_parameter(bundle));
  const OwnColumns own = corner_columns(bundle, view, soft_px);
  Matrix own_products = Matrix::Zero(own.rows(), own.rows());
  add_lower_product(own_products, 1, own, own);
  mirror_lower(own_products);
  const ViewColumns products = chain(bundle, view, chain(bundle, view, own_products).transpose());
  rig.cost += products(rig_rows + 6, rig_rows + 6);
  rig.information(at, at) += products.topLeftCorner<rig_rows, rig_rows>();
  rig.gradient(at) += products.topRightCorner<rig_rows, 1>();
  frame.coupling.middleCols<6>(pose)(at, Eigen::all) += products.block<rig_rows, 6>(0, rig_rows);
  frame.information.block<6, 6>(pose, pose) += products.block<6, 6>(rig_rows, rig_rows);
  frame.gradient.segment<6>(pose) += products.block<6, 1>(rig_rows, rig_rows + 6);
  if (bundle.dents.size() == 0) return;

  const ViewColumns all = chain(bundle, view, own);
  const Matrix3 rotation = camera_from_board(bundle, view).rotation;
  for (Eigen::Index i = 0; i < std::ssize(view.corners); ++i) {
    const Eigen::Index dent = at.back() + 1 + 3 * view.corners[i].corner.id;
    const Eigen::Matrix<double, 2, 3> by_dent =
        own.block<3, 2>(own_pose + 3, 2 * i).transpose() * rotation;
    const auto mixed = all.middleCols<2>(2 * i).lazyProduct(by_dent).eval();
    for (int k = 0; k < rig_rows; ++k)
      rig.information.block<3, 1>(dent, at[k]) += mixed.row(k).transpose();
    rig.information.block<3, 3>(dent, dent) += by_dent.transpose() * by_dent;
    rig.gradient.segment<3>(dent) += mixed.bottomRows<1>().transpose();
    frame.coupling.block<3, 6>(dent, pose) += mixed.middleRows<6>(rig_rows).transpose();
  }
}

/// k4, k5 and k6 nearly cancel with k1 to k3, and would wander far along that valley, or put a pole
/// and a zero side by side among the corners. So they are kept small, and the denominator above a
/// floor.
Linearisation denominator_prior(const Bundle& bundle, std::size_t camera) {
  constexpr double size = 2;  // No real lens needs much more.
  constexpr double floor = 0.3;
  constexpr double stiffness = 1e4;
  constexpr int samples = 12;
  constexpr double margin = 1.1;
  const Vector3 terms(bundle.cameras[camera].lens.denominator.data());
  Linearisation prior{terms.squaredNorm() / square(size), terms / square(size),
                      Matrix3::Identity() / square(size)};
  for (int i = 1; i <= samples && camera < bundle.reaches.size(); ++i) {
    const double r2 = margin * bundle.reaches[camera] * square(1.0 * i / samples);
    const Vector3 powers(r2, r2 * r2, r2 * r2 * r2);
    const double shortfall = floor - 1 - terms.dot(powers);
    if (shortfall <= 0) continue;
    prior.cost += stiffness * square(shortfall);
    prior.gradient -= stiffness * shortfall * powers;
    prior.information += stiffness * powers.lazyProduct(powers.transpose());
  }
  return prior;
}

/// Marquardt's damping. The floor holds a parameter that no view sees.
void damp(Eigen::Ref<Matrix> information, double damping) {
  information.diagonal() += damping * information.diagonal().cwiseMax(1e-6);
}

}  // namespace

[[gnu::flatten]] double view_cost(const Bundle& bundle, const ViewFit& view, double soft_px) {
  const Pose pose = camera_from_board(bundle, view);
  double cost = 0;
  for (const CornerFit& fit : view.corners) {
    if (!fit.kept) continue;
    const Vector3 point = pose * true_corner(bundle, pose, fit.corner.id);
    if (!can_project(bundle.cameras[view.camera].lens, point)) return infinity;
    const Vector2 residual = project(bundle.cameras[view.camera].lens, point) - fit.corner.pixel;
    cost += loss(fit, residual.squaredNorm(), soft_px).first;
  }
  return cost / square(bundle.noise_px[view.camera]);
}

[[gnu::flatten]] void update_residuals(Bundle& bundle) {
  for (ViewFit& view : bundle.views) {
    const Lens& lens = bundle.cameras[view.camera].lens;
    const Pose pose = camera_from_board(bundle, view);
    Lens plain = lens;
    plain.distortion = {};
    plain.denominator = {};
    double sum = 0;
    double count = 0;
    for (CornerFit& fit : view.corners) {
      const Vector3 point = pose * true_corner(bundle, pose, fit.corner.id);
      const Vector2 pixel = project(lens, point);
      fit.residual = pixel - fit.corner.pixel;
      fit.slack_px =
          std::max(harmless_px, distortion_error * (pixel - project(plain, point)).norm());
      if (view.kept && !fit.kept) continue;
      sum += fit.residual.squaredNorm();
      ++count;
    }
    view.rms_px = std::sqrt(sum / count);
  }
}

Vector free_parameters(const Bundle& bundle) {
  Vector free = Vector::Ones(first_bow_parameter(bundle) + 3 + bundle.dents.size());
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c)
    free.segment<camera_size>(c * camera_size) = bundle.masks[c];
  free.segment<3>(first_bow_parameter(bundle)).setConstant(bundle.fit_bow ? 1 : 0);
  return free;
}

FrameViews views_by_frame(const Bundle& bundle) {
  FrameViews frames;
  for (std::size_t v = 0; v < bundle.views.size(); ++v) {
    if (bundle.views[v].kept) frames[bundle.views[v].frame].push_back(v);
  }
  return frames;
}

NormalEquations normal_equations(const Bundle& bundle, const FrameViews& frames, double soft_px,
                                 double damping) {
  const Eigen::Index size = free_parameters(bundle).size();
  NormalEquations equations{{0, Vector::Zero(size), Matrix::Zero(size, size)}};
  Linearisation& rig = equations.rig;
  const auto own_size = [&](const std::vector<std::size_t>& views) {
    return bundle.timing ? 6 * std::ssize(views) : 6;
  };
  Eigen::Index columns = 0;
  for (const auto& [frame, views] : frames) columns += own_size(views);
  // The Schur complement of all frames at once, as one large product.
  Matrix couplings(size, columns);
  Matrix followers = Matrix::Zero(size, columns);
  for (const auto& [frame, views] : frames) {
    const Eigen::Index own = own_size(views);
    FrameBlock block{Matrix::Zero(size, own), Matrix::Zero(own, own), Vector::Zero(own)};
    if (bundle.timing) {
      const Linearisation prior =
          linearise_residuals(timing_residuals(bundle, views), timing_jacobian(bundle, views));
      rig.cost += prior.cost;
      block.information = prior.information;
      block.gradient = prior.gradient;
    }
    for (Eigen::Index k = 0; k < std::ssize(views); ++k)
      add_view(bundle, bundle.views[views[k]], soft_px, rig, block, 6 * k % own);
    damp(block.information, damping);
    Matrix covariance = invert_information(block.information);
    Vector own_step = -covariance.lazyProduct(block.gradient);
    columns -= own;
    couplings.middleCols(columns, own) = block.coupling;
    auto by_rig = followers.middleCols(columns, own);
    for (Eigen::Index j = 0; j < own; ++j) {
      rig.gradient += block.coupling.col(j) * own_step[j];
      for (Eigen::Index k = 0; k < own; k += 6)
        by_rig.col(j) -= block.coupling.middleCols<6>(k).lazyProduct(covariance.block<6, 1>(k, j));
    }
    equations.frames_gain -= block.gradient.dot(own_step);
    equations.frames.push_back({frame, views, std::move(own_step), by_rig, std::move(covariance)});
  }
  damp(rig.information, damping);
  add_lower_product(rig.information, 1, couplings, followers);
  mirror_lower(rig.information);
  return equations;
}

std::pair<double, double> own_pose_gain(const Bundle& bundle, const ViewFit& view) {
  const Matrix own = corner_columns(bundle, view, 0).bottomRows<7>();
  Matrix products = Matrix::Zero(7, 7);
  add_lower_product(products, 1, own, own);
  const Vector gradient = products.bottomLeftCorner<1, 6>().transpose();
  const std::optional<Vector> step = solve_information(products.topLeftCorner<6, 6>(), gradient);
  return {step ? step->dot(gradient) : 0, products(6, 6)};
}

double prior_cost(const Bundle& bundle) {
  double cost = bundle.dents.cwiseQuotient(bundle.dent_deviations).squaredNorm();
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) cost += denominator_prior(bundle, c).cost;
  if (!bundle.timing) return cost;
  for (const auto& [frame, views] : views_by_frame(bundle))
    cost += timing_residuals(bundle, views).squaredNorm();
  return cost;
}

void add_priors(const Bundle& bundle, Linearisation& rig) {
  for (Eigen::Index c = 0; c < std::ssize(bundle.cameras); ++c) {
    const Eigen::Index first = c * camera_size + lens_parameter_count;
    if (bundle.masks[c][lens_parameter_count] == 0) continue;
    const Linearisation prior = denominator_prior(bundle, c);
    rig.information.block<3, 3>(first, first) += prior.information;
    rig.gradient.segment<3>(first) += prior.gradient;
  }
  const Vector weights = bundle.dent_deviations.cwiseAbs2().cwiseInverse();
  rig.information.diagonal().array() += 1 - free_parameters(bundle).array();
  rig.information.diagonal().tail(weights.size()) += weights;
  rig.gradient.tail(weights.size()) += weights.cwiseProduct(bundle.dents);
}

Bundle stepped(Bundle bundle, const Vector& step, std::span<const EliminatedFrame> frames) {
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    auto& [name, lens, pose, as_stored] = bundle.cameras[c];
    const auto own = step.segment<camera_size>(c * camera_size);
    lens = with_parameters(lens, parameters_of(lens) + own.head<lens_parameter_count>());
    Vector3::Map(lens.denominator.data()) += own.segment<3>(lens_parameter_count);
    pose = pose.perturbed(own.tail<6>());
  }
  bundle.bow += step.segment<3>(first_bow_parameter(bundle));
  bundle.dents += step.tail(bundle.dents.size());
  for (const EliminatedFrame& frame : frames) {
    const Vector own = frame.own_step + frame.by_rig.transpose().lazyProduct(step);
    for (Eigen::Index k = 0; 6 * k < own.size(); ++k) {
      std::optional<Pose>& pose = bundle.timing ? bundle.views[frame.views[k]].world_from_board
                                                : bundle.world_from_board[frame.frame];
      pose = pose->perturbed(own.segment<6>(6 * k));
    }
  }
  return bundle;
}

std::optional<Vector> solve_information(Matrix information, Vector right) {
  const std::optional<Matrix> lower = lower_factor(std::move(information));
  if (!lower) return std::nullopt;
  lower->triangularView<Eigen::Lower>().solveInPlace(right);
  lower->triangularView<Eigen::Lower>().transpose().solveInPlace(right);
  return right;
}

Matrix invert_information(const Matrix& information) {
  const std::optional<Matrix> lower = lower_factor(information);
  if (!lower) return covariance_from_information(information);
  // L⁻ᵀ L⁻¹. L⁻¹ is triangular too, so each panel of its rows needs only the corner up to it.
  constexpr Eigen::Index panel = 48;
  Matrix inverse = Matrix::Zero(lower->rows(), lower->rows());
  for (Eigen::Index first = 0; first < lower->rows(); first += panel) {
    const Eigen::Index end = std::min(first + panel, lower->rows());
    Matrix rows = Matrix::Identity(end, end).rightCols(end - first);
    lower->topLeftCorner(end, end).triangularView<Eigen::Lower>().transpose().solveInPlace(rows);
    add_lower_product(inverse.topLeftCorner(end, end), 1, rows, rows);
  }
  mirror_lower(inverse);
  return inverse;
}

}  // namespace rigscope::camera
