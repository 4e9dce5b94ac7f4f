#include "rigscope/laser/segments/board_locator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope {

using namespace laser;

struct BoardLocator::Sighting {
  std::size_t camera = 0;
  Vector3 on_board;
  Vector2 pixel;
  Eigen::Matrix<double, 6, 2> by_pose = Eigen::Matrix<double, 6, 2>::Zero();  ///< At the last fit.
  double misfit = 0;
};

namespace {

/// The share of a standard deviation by which the rig is disturbed to differentiate it.
constexpr double disturbance = 1e-3;
/// Corners farther from the fit than this share of the image's width are not of this board.
constexpr double worst_misfit = 0.005;
/// In median misfits. Normal noise passes this for one corner in 65,000.
constexpr double stray_misfit = 4;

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
    if (!(eigen.values[k] > 1e-9)) continue;
    errors.emplace_back(std::sqrt(eigen.values[k]) * sd.cwiseProduct(eigen.vectors.col(k)));
  }
  return errors;
}

Vector2 pixel_of(const Camera& camera, const Vector3& point) {
  return project(camera.lens, camera.camera_from_world * point);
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

std::vector<BoardLocator::Sighting> BoardLocator::sightings(
    std::span<const BoardImage> images, const Pose& reference_from_board) const {
  std::vector<Sighting> all;
  for (const BoardImage& image : images) {
    std::vector<Sighting> best;
    double least = infinity;
    for (const int turns : grid_symmetries(board_)) {
      std::vector<Sighting> turned;
      double misfit = 0;
      for (const Corner& corner : image.corners) {
        const Vector3 place = board_.corner(turned_corner(board_, corner.id, turns));
        turned.push_back({image.camera, place, corner.pixel});
        misfit +=
            (pixel_of(cameras_[image.camera], reference_from_board * place) - corner.pixel).norm();
      }
      if (!(misfit < least)) continue;
      least = misfit;
      best = std::move(turned);
    }
    all.insert(all.end(), best.begin(), best.end());
  }
  return all;
}

LocatedBoard BoardLocator::fit(Pose pose, std::vector<Sighting>& seen) const {
  constexpr int max_iterations = 10;
  LocatedBoard located{.degrees_of_freedom = 2 * static_cast<double>(seen.size()) - 6};
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    Matrix6 information = Matrix6::Zero();
    Vector6 gradient = Vector6::Zero();
    located.sum_squares = 0;
    for (Sighting& corner : seen) {
      const Camera& camera = cameras_[corner.camera];
      const Projection projection =
          project_with_jacobians(camera.lens, camera.camera_from_world * (pose * corner.on_board));
      const Eigen::Matrix<double, 3, 2> by_point =
          (projection.by_point * camera.camera_from_world.rotation).transpose();
      corner.by_pose << skew(pose.rotation * corner.on_board) * by_point, by_point;
      const Vector2 error = projection.pixel - corner.pixel;
      corner.misfit = error.norm();
      information.noalias() += corner.by_pose * corner.by_pose.transpose();
      gradient += corner.by_pose * error;
      located.sum_squares += error.squaredNorm();
    }
    located.unit_covariance = invert_six(information);
    const Vector6 step = -located.unit_covariance * gradient;
    pose = pose.perturbed(step);
    if (step.norm() < 1e-7) break;
  }
  located.camera_from_board = pose;
  return located;
}

Matrix BoardLocator::rig_error_steps(const LocatedBoard& located,
                                     const std::vector<Sighting>& seen) const {
  Matrix steps(6, std::ssize(disturbed_));
  for (std::size_t k = 0; k < disturbed_.size(); ++k) {
    Vector6 gradient = Vector6::Zero();
    for (const Sighting& corner : seen) {
      const Vector3 point = located.camera_from_board * corner.on_board;
      gradient += corner.by_pose * (pixel_of(disturbed_[k][corner.camera], point) -
                                    pixel_of(cameras_[corner.camera], point));
    }
    steps.block<6, 1>(0, static_cast<Eigen::Index>(k)) =
        -located.unit_covariance * gradient / disturbance;
  }
  return steps;
}

LocatedBoard BoardLocator::locate(std::span<const BoardImage> images) const {
  const BoardImage& first = *std::ranges::max_element(
      images, {}, [](const BoardImage& image) { return image.corners.size(); });
  const Camera& leader = cameras_[first.camera];
  const std::optional<BoardPose> alone = estimate_board_pose(leader.lens, board_, first.corners);
  if (!alone) throw InputError("the corners are too few, or in a line, to give the board's pose");
  const Pose start = leader.camera_from_world.inverse() * alone->camera_from_board;
  std::vector<Sighting> seen = sightings(images, start);
  LocatedBoard located = fit(start, seen);

  // A finger or a reflection can displace a few corners.
  for (std::size_t spare = seen.size() / 8; spare > 0; --spare) {
    std::vector<double> misfits;
    for (const Sighting& corner : seen) misfits.push_back(corner.misfit);
    const auto worst = std::ranges::max_element(seen, {}, &Sighting::misfit);
    if (!(worst->misfit > std::max(0.3, stray_misfit * median(misfits)))) break;
    seen.erase(worst);
    located = fit(located.camera_from_board, seen);
  }
  const double rms = std::sqrt(located.sum_squares / static_cast<double>(seen.size()));
  if (!(rms < std::max(4.0, worst_misfit * leader.lens.width)) ||
      !located.unit_covariance.allFinite()) {
    throw InputError(fmt::format(
        "the corners lie {:.1f} px from the nearest flat {}x{} board. Check the board's size, that "
        "corners come row by row, and the rig file",
        rms, board_.columns, board_.rows));
  }
  located.by_rig_error = rig_error_steps(located, seen);
  return located;
}

double corner_noise(std::span<const LocatedBoard> boards) {
  std::vector<double> variances;
  for (const LocatedBoard& board : boards) {
    variances.push_back(board.sum_squares / board.degrees_of_freedom);
  }
  return boards.empty() ? 0 : std::max(0.01, std::sqrt(median(variances)));
}

std::vector<BoardMeasurement> weigh_boards(std::span<const LocatedBoard> boards) {
  const double common = square(corner_noise(boards));
  std::vector<BoardMeasurement> measurements;
  for (const LocatedBoard& board : boards) {
    const double own = board.sum_squares / board.degrees_of_freedom;
    const bool is_worse = own > common * (1 + 3 * std::sqrt(2 / board.degrees_of_freedom));
    measurements.push_back(
        {{board.camera_from_board, (is_worse ? own : common) * board.unit_covariance},
         board.by_rig_error});
  }
  return measurements;
}

}  // namespace rigscope
