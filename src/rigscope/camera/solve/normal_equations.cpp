#include "rigscope/camera/solve/normal_equations.hpp"

#include "rigscope/camera/solve/dense_algebra.hpp"

namespace rigscope::camera {
namespace {

constexpr int block = camera_parameter_count;

/// The part of the normal equations that involves one frame's pose.
struct PoseBlock {
  Matrix coupling;  ///< Rig by pose.
  Matrix6 information = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();
};

void add_dent_terms(const Bundle& bundle, const ViewFit& view, const Matrix& products,
                    Linearisation& rig, PoseBlock& pose) {
  const Eigen::Index camera = view.camera * block;
  const Eigen::Index bow = first_bow_parameter(bundle);

  for (Eigen::Index i = 0; i < std::ssize(view.corners); ++i) {
    const Eigen::Index dent = first_dent_parameter(bundle) + 3 * view.corners[i].corner.id;
    rig.information.block<block, 3>(camera, dent) += products.block<block, 3>(0, 3 * i);
    rig.information.block<3, 3>(bow, dent) += products.block<3, 3>(view_bow_column, 3 * i);
    pose.coupling.block<3, 6>(dent, 0) +=
        products.block<6, 3>(view_frame_column, 3 * i).transpose();
    rig.information.block<3, 3>(dent, dent) += products.block<3, 3>(view_parameter_count, 3 * i);
    rig.gradient.segment<3>(dent) +=
        products.block<1, 3>(view_parameter_count + 3, 3 * i).transpose();
  }
}

/// Fills the upper triangle only.
void add_view(const Bundle& bundle, const ViewFit& view, double soft_px, Linearisation& rig,
              PoseBlock& pose) {
  const std::optional<ViewRows> rows = view_rows(bundle, view, state_of(bundle, view), soft_px);
  if (!rows) return;
  const Matrix columns = rows->jacobian.transpose();
  Linearisation own{rows->residuals.squaredNorm(), columns.lazyProduct(rows->residuals),
                    Matrix::Zero(view_parameter_count, view_parameter_count)};
  add_product(own.information, 1, columns, columns);
  const Eigen::Index camera = view.camera * block;
  const Eigen::Index bow = first_bow_parameter(bundle);
  rig.cost += own.cost;
  rig.gradient.segment<block>(camera) += own.gradient.head<block>();
  rig.gradient.segment<3>(bow) += own.gradient.segment<3>(view_bow_column);
  rig.information.block<block, block>(camera, camera) +=
      own.information.topLeftCorner<block, block>();
  rig.information.block<block, 3>(camera, bow) +=
      own.information.block<block, 3>(0, view_bow_column);
  rig.information.block<3, 3>(bow, bow) +=
      own.information.block<3, 3>(view_bow_column, view_bow_column);
  pose.coupling.block<block, 6>(camera, 0) += own.information.block<block, 6>(0, view_frame_column);
  pose.coupling.block<3, 6>(bow, 0) +=
      own.information.block<3, 6>(view_bow_column, view_frame_column);
  pose.information += own.information.bottomRightCorner<6, 6>();
  pose.gradient += own.gradient.tail<6>();
  if (bundle.dents.size() > 0) add_dent_terms(bundle, view, rows->dent_products, rig, pose);
}

}  // namespace

Eigen::Index first_bow_parameter(const Bundle& bundle) {
  return std::ssize(bundle.cameras) * block;
}

Eigen::Index first_dent_parameter(const Bundle& bundle) { return first_bow_parameter(bundle) + 3; }

Vector free_parameters(const Bundle& bundle) {
  Vector free = Vector::Ones(first_dent_parameter(bundle) + bundle.dents.size());
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c)
    free.segment<block>(c * block) = bundle.masks[c];
  free.segment<3>(first_bow_parameter(bundle)).setConstant(bundle.fit_bow ? 1 : 0);
  return free;
}

NormalEquations normal_equations(const Bundle& bundle, double soft_px, std::size_t fold,
                                 std::size_t folds) {
  const Eigen::Index size = first_dent_parameter(bundle) + bundle.dents.size();
  NormalEquations equations{{0, Vector::Zero(size), Matrix::Zero(size, size)}};
  Linearisation& rig = equations.rig;
  std::vector<PoseBlock> poses(bundle.world_from_board.size());
  for (const ViewFit& view : bundle.views) {
    if (!view.kept || view.frame % folds != fold) continue;
    PoseBlock& pose = poses[view.frame];
    if (pose.coupling.size() == 0) {
      pose.coupling = Matrix::Zero(size, 6);
      equations.frames.push_back({view.frame});
    }
    add_view(bundle, view, soft_px, rig, pose);
  }
  // The Schur complement of all poses at once, as one large product.
  Matrix couplings(size, 6 * std::ssize(equations.frames));
  Matrix followers(size, couplings.cols());
  for (Eigen::Index i = 0; i < std::ssize(equations.frames); ++i) {
    FrameFollower& frame = equations.frames[i];
    const PoseBlock& pose = poses[frame.frame];
    frame.covariance = invert_information(pose.information);
    frame.by_rig = Matrix::Zero(size, 6);
    add_product(frame.by_rig, -1, pose.coupling, frame.covariance);
    frame.own_step = -frame.covariance.lazyProduct(pose.gradient);
    rig.gradient += pose.coupling.lazyProduct(frame.own_step);
    followers.middleCols<6>(6 * i) = frame.by_rig;
    couplings.middleCols<6>(6 * i) = pose.coupling;
  }
  rig.information.triangularView<Eigen::StrictlyLower>() = rig.information.transpose();
  add_symmetric_product(rig.information, couplings, followers);
  return equations;
}

void add_priors(const Bundle& bundle, Linearisation& rig) {
  rig.information.diagonal().array() += 1 - free_parameters(bundle).array();
  for (Eigen::Index i = 0; i < bundle.dents.size(); ++i) {
    const double weight = 1 / square(bundle.dent_deviations[i % 3]);
    rig.information.diagonal()[first_dent_parameter(bundle) + i] += weight;
    rig.gradient[first_dent_parameter(bundle) + i] += weight * bundle.dents[i];
  }
}

void apply_step(const Vector& step, std::span<const FrameFollower> frames, double share,
                Bundle& bundle) {
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    move_camera(bundle.cameras[c],
                share * step.segment<block>(c * block).cwiseProduct(bundle.masks[c]));
  }
  if (bundle.fit_bow) bundle.bow += share * step.segment<3>(first_bow_parameter(bundle));
  bundle.dents += share * step.tail(bundle.dents.size());
  for (const FrameFollower& frame : frames) {
    std::optional<Pose>& pose = bundle.world_from_board[frame.frame];
    pose = pose->perturbed(share * (frame.own_step + transpose_multiply(frame.by_rig, step)));
  }
}

}  // namespace rigscope::camera
