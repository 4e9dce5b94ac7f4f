#include "rigscope/laser/segments/board_locator.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {

namespace {

/// The share of a standard deviation by which the rig is disturbed to differentiate it.
constexpr double disturbance = 1e-3;
/// Corners whose RMS error is over both this share of the width and these pixels are another
/// board's.
constexpr double worst_error = 0.005, worst_error_px = 4;
constexpr double outlier_medians = 4;     ///< Normal noise passes this for one corner in 65,000.
constexpr double least_outlier_px = 0.3;  ///< A detector's own bias can be this large.
constexpr std::size_t corners_per_outlier = 8;  ///< With more outliers the whole view is in doubt.
constexpr double least_corner_sd_px = 0.01;     ///< Keeps the weights of exact corners finite.

struct CornerObservation {
  std::size_t camera = 0;
  Vector3 on_board;
  Vector2 pixel;
  Eigen::Matrix<double, 6, 2> by_pose = Eigen::Matrix<double, 6, 2>::Zero();  ///< At the last fit.
  double error_px = 0;
};

std::vector<Camera> relative_to(std::vector<Camera> cameras, std::size_t reference) {
  const Pose world_from_reference = cameras[reference].camera_from_world.inverse();
  for (Camera& camera : cameras) {
    camera.camera_from_world = camera.camera_from_world * world_from_reference;
  }
  return cameras;
}

/// Columns whose outer products add up to the covariance, which may be singular.
std::vector<Vector> independent_errors(const Matrix& covariance) {
  if (covariance.size() == 0) return {};
  const Vector sd = covariance.diagonal().cwiseMax(1e-30).cwiseSqrt();
  const Matrix unscale = sd.cwiseInverse().asDiagonal();
  const SymmetricEigen eigen = symmetric_eigen(propagate(unscale, covariance));
  std::vector<Vector> errors;
  for (Eigen::Index k = 0; k < eigen.values.size(); ++k) {
    if (!(eigen.values[k] > 1e-9)) continue;  // On a unit diagonal, less is rounding.
    errors.emplace_back(std::sqrt(eigen.values[k]) * sd.cwiseProduct(eigen.vectors.col(k)));
  }
  return errors;
}

Vector2 pixel_of(const Camera& camera, const Vector3& point) {
  return project(camera.lens, camera.camera_from_world * point);
}

/// An image's corners, numbered from the end of the board that suits this pose best.
std::vector<CornerObservation> match_corners(const BoardImage& image, const Camera& camera,
                                             const Board& board, const Pose& pose) {
  std::vector<CornerObservation> best;
  double least = infinity;
  for (const int turns : grid_symmetries(board)) {
    std::vector<CornerObservation> turned;
    double error = 0;
    for (const Corner& corner : image.corners) {
      const Vector3 place = board.corner(turned_corner(board, corner.id, turns));
      turned.push_back({image.camera, place, corner.pixel});
      error += (pixel_of(camera, pose * place) - corner.pixel).norm();
    }
    if (error < least) std::tie(least, best) = std::tie(error, turned);
  }
  return best;
}

/// Minimises the reprojection error, and says why it stopped.
StopReason fit_board(const std::vector<Camera>& cameras, std::vector<CornerObservation>& seen,
                     LocatedBoard& located) {
  const Pose start = located.camera_from_board;
  const auto linearise = [&](const Vector& offset) {
    const Pose pose = start.perturbed(offset);
    laser::NormalEquations sums;
    for (CornerObservation& corner : seen) {
      const Camera& camera = cameras[corner.camera];
      const Projection projection =
          project_with_jacobians(camera.lens, camera.camera_from_world * (pose * corner.on_board));
      const Eigen::Matrix<double, 3, 2> by_point =
          (projection.by_point * camera.camera_from_world.rotation).transpose();
      corner.by_pose << skew(pose.rotation * corner.on_board) * by_point, by_point;
      const Vector2 error = projection.pixel - corner.pixel;
      corner.error_px = error.norm();
      for (int axis = 0; axis < 2; ++axis) sums.add(error[axis], corner.by_pose.col(axis));
    }
    return Linearisation{sums.cost, sums.gradient, sums.information};
  };
  const auto apply_step = [&](const Vector& offset, const Vector& step) -> Vector {
    return start.step_to(start.perturbed(offset).perturbed(step));
  };
  constexpr int max_iterations = 1000;  // The tilt of a small board seen head on settles slowly.
  const LeastSquaresSummary fit = minimise(
      linearise, Vector6::Zero(), {.max_iterations = max_iterations, .apply_step = apply_step});
  located = {.camera_from_board = start.perturbed(fit.parameters),
             .unit_covariance = covariance_from_information(fit.at_solution.information),
             .sum_squares = fit.at_solution.cost,
             .degrees_of_freedom = 2 * static_cast<double>(seen.size()) - 6};
  return fit.stop;
}

void linearise_lens(const std::vector<Camera>& cameras, const std::vector<CornerObservation>& seen,
                    LocatedBoard& located) {
  const Camera& camera = cameras[located.camera];
  laser::SumsOfSquares<lens_parameter_count> sums;
  Matrix coupling = Matrix::Zero(6, lens_parameter_count);
  for (const CornerObservation& corner : seen) {
    if (corner.camera != located.camera) continue;
    const Projection projection = project_with_jacobians(
        camera.lens, camera.camera_from_world * (located.camera_from_board * corner.on_board));
    for (int axis = 0; axis < 2; ++axis)
      sums.add(projection.pixel[axis] - corner.pixel[axis], projection.by_lens.row(axis));
    coupling += corner.by_pose.lazyProduct(projection.by_lens);
  }
  located.by_lens = -multiply(located.unit_covariance, coupling);
  located.of_lens = {sums.cost, sums.gradient,
                     sums.information + transpose_multiply(coupling, located.by_lens)};
}

}  // namespace

BoardLocator::BoardLocator(const Rig& rig, std::size_t reference, Board board)
    : board_(std::move(board)), cameras_(relative_to(rig.cameras, reference)) {
  for (const Vector& error : independent_errors(rig.covariance)) {
    std::vector<Camera> cameras = rig.cameras;
    Eigen::Index first = 0;
    for (Camera& camera : cameras) {
      const LensParameters lens_step = disturbance * error.segment<lens_parameter_count>(first);
      camera.lens = with_parameters(camera.lens, parameters_of(camera.lens) + lens_step);
      camera.camera_from_world = camera.camera_from_world.perturbed(
          disturbance * error.segment<6>(first + lens_parameter_count));
      first += camera_parameter_count;
    }
    disturbed_.push_back(relative_to(std::move(cameras), reference));
  }
}

LocatedBoard BoardLocator::locate(std::span<const BoardImage> images) const {
  const BoardImage& first = *std::ranges::max_element(
      images, {}, [](const BoardImage& image) { return image.corners.size(); });
  const Camera& leader = cameras_[first.camera];
  const std::optional<BoardPose> alone = estimate_board_pose(leader.lens, board_, first.corners);
  if (!alone) throw InputError("the corners are too few, or in a line, to give the board's pose");
  LocatedBoard located{leader.camera_from_world.inverse() * alone->camera_from_board};
  std::vector<CornerObservation> seen;
  for (const BoardImage& image : images) {
    std::ranges::copy(
        match_corners(image, cameras_[image.camera], board_, located.camera_from_board),
        std::back_inserter(seen));
  }
  StopReason stop = fit_board(cameras_, seen, located);

  // A finger or a reflection can displace a few corners.
  for (std::size_t spare = seen.size() / corners_per_outlier; spare > 0; --spare) {
    const std::vector<double> errors = values_of(seen, &CornerObservation::error_px);
    const auto worst = std::ranges::max_element(seen, {}, &CornerObservation::error_px);
    if (!(worst->error_px > std::max(least_outlier_px, outlier_medians * median(errors)))) break;
    seen.erase(worst);
    stop = fit_board(cameras_, seen, located);
  }
  const double rms = std::sqrt(located.sum_squares / static_cast<double>(seen.size()));
  if (!(rms < std::max(worst_error_px, worst_error * leader.lens.width))) {
    throw InputError(
        "the corners lie {:.1f} px from the nearest flat {}x{} board. Check the board's size, that "
        "corners come row by row, and the rig file",
        rms, board_.columns, board_.rows);
  }
  if (stop != StopReason::converged) {
    throw InputError("the board's pose did not converge: {}", describe(stop));
  }

  located.camera = first.camera;
  linearise_lens(cameras_, seen, located);

  // Pixels that move by δ move the least-squares pose by −(JᵀJ)⁻¹ Jᵀ δ.
  located.by_rig_error.resize(6, std::ssize(disturbed_));
  for (Eigen::Index k = 0; const std::vector<Camera>& disturbed : disturbed_) {
    Vector6 gradient = Vector6::Zero();
    for (const CornerObservation& corner : seen) {
      const Vector3 point = located.camera_from_board * corner.on_board;
      gradient += corner.by_pose * (pixel_of(disturbed[corner.camera], point) -
                                    pixel_of(cameras_[corner.camera], point));
    }
    located.by_rig_error.col(k++) = -located.unit_covariance * gradient / disturbance;
  }
  return located;
}

double corner_noise(std::span<const LocatedBoard> boards) {
  const std::vector<double> variances =
      values_of(boards, [](const LocatedBoard& b) { return b.sum_squares / b.degrees_of_freedom; });
  return boards.empty() ? 0 : std::max(least_corner_sd_px, std::sqrt(median(variances)));
}

std::vector<BoardMeasurement> weigh_boards(std::span<const LocatedBoard> boards) {
  constexpr double clearly = 3;  // SDs of a variance estimate, which are √(2 / dof) of it.
  const double common = square(corner_noise(boards));
  return values_of(boards, [&](const LocatedBoard& board) {
    const double own = board.sum_squares / board.degrees_of_freedom;
    const bool is_worse = own > common * (1 + clearly * std::sqrt(2 / board.degrees_of_freedom));
    const Matrix6 covariance = (is_worse ? own : common) * board.unit_covariance;
    return BoardMeasurement{{board.camera_from_board, covariance}, board.by_rig_error};
  });
}

}  // namespace rigscope
