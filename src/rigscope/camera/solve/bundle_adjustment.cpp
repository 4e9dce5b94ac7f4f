#include <ceres/ordered_groups.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

#include <memory>

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {
namespace {

using CameraStep = Eigen::Matrix<double, camera_parameter_count, 1>;

/// Ceres's parameters are steps from the bundle as it stood, so rotations stay far from singular.
class ViewCost : public ceres::SizedCostFunction<ViewRows::count, camera_parameter_count, 3, 6> {
 public:
  ViewCost(const Bundle& bundle, const ViewFit& view, double soft_px)
      : bundle_(bundle), view_(view), soft_px_(soft_px) {}

  bool Evaluate(const double* const* steps, double* residuals, double** jacobians) const override {
    const CameraStep camera_step(steps[0]);
    const Vector6 frame_step(steps[2]);
    ViewState state = state_of(bundle_, view_);
    move_camera(state.camera, camera_step);
    state.bow += Vector3(steps[1]);
    state.world_from_board = state.world_from_board.perturbed(frame_step);

    if (jacobians == nullptr) {  // Ceres is trying a step, and needs only the sum of squares.
      std::fill_n(residuals, ViewRows::count, 0.0);
      residuals[0] = std::sqrt(view_cost(bundle_, view_, state, soft_px_));
      return std::isfinite(residuals[0]);
    }
    std::optional<ViewRows> rows = view_rows(bundle_, view_, state, soft_px_);
    if (!rows) return false;
    std::copy_n(rows->residuals.data(), ViewRows::count, residuals);
    const auto by_total_rotation = [&](int column, const Vector3& rotation) {
      auto block = rows->jacobian.middleCols<3>(column);
      block = block.lazyProduct(left_jacobian(rotation)).eval();
    };
    by_total_rotation(lens_parameter_count, camera_step.segment<3>(lens_parameter_count));
    by_total_rotation(view_frame_column, frame_step.head<3>());
    int column = 0;
    for (std::size_t block = 0; block < parameter_block_sizes().size(); ++block) {
      const int size = parameter_block_sizes()[block];
      for (int i = 0; jacobians[block] != nullptr && i < ViewRows::count * size; ++i) {
        jacobians[block][i] = rows->jacobian(i / size, column + i % size);
      }
      column += size;
    }
    return true;
  }

 private:
  const Bundle& bundle_;
  const ViewFit& view_;
  double soft_px_;
};

}  // namespace

void adjust(Bundle& bundle, const AdjustOptions& options) {
  // Ceres orders blocks by address. One array fixes that order, and so the rounding.
  const auto camera_count = std::ssize(bundle.cameras);
  Vector steps = Vector::Zero(3 + camera_count * camera_parameter_count +
                              6 * std::ssize(bundle.world_from_board));
  const auto camera_step = [&](std::size_t c) { return &steps[3] + c * camera_parameter_count; };
  const auto frame_step = [&](std::size_t f) { return camera_step(camera_count) + 6 * f; };

  ceres::Problem problem;
  ceres::Solver::Options settings;
  settings.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (ViewFit& view : bundle.views) {
    view.kept = view.kept && std::isfinite(view_cost(bundle, view, state_of(bundle, view), 0));
    if (!view.kept) continue;
    problem.AddResidualBlock(new ViewCost(bundle, view, options.soft_px), nullptr,
                             camera_step(view.camera), steps.data(), frame_step(view.frame));
    settings.linear_solver_ordering->AddElementToGroup(frame_step(view.frame), 0);
    settings.linear_solver_ordering->AddElementToGroup(camera_step(view.camera), 1);
    settings.linear_solver_ordering->AddElementToGroup(steps.data(), 1);
  }
  settings.linear_solver_type = ceres::DENSE_SCHUR;
  settings.logging_type = ceres::SILENT;
  settings.max_num_iterations = options.max_iterations;
  settings.function_tolerance = options.tolerance;
  settings.parameter_tolerance = 0;
  settings.initial_trust_region_radius = 1e6;
  ceres::Solver::Summary summary;
  if (problem.NumResidualBlocks() > 0) ceres::Solve(settings, &problem, &summary);

  bundle.bow += steps.head<3>();
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    move_camera(bundle.cameras[c], CameraStep(camera_step(c)).cwiseProduct(bundle.masks[c]));
  }
  for (std::size_t f = 0; f < bundle.world_from_board.size(); ++f) {
    std::optional<Pose>& pose = bundle.world_from_board[f];
    if (pose) pose = pose->perturbed(Vector6(frame_step(f)));
  }
  update_residuals(bundle);
}

}  // namespace rigscope::camera
