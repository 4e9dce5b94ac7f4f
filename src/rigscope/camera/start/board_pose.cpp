#include "rigscope/camera/start/board_pose.hpp"

#include <algorithm>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"

namespace rigscope {
namespace {

constexpr int most_pose_steps = 500;     ///< A distant board's tilt converges slowly.
constexpr double pose_tolerance = 1e-7;  ///< Of the cost; one deviation is about 1e-2 of it.
constexpr double least_pivot = 1e-5;     ///< Of the normalised equations; corners in a line give 0.
// The opposite tilt is not refined if it misses a corner by so many pixels and times the RMS.
constexpr double far_off_px = 2;
constexpr double far_off_ratio = 20;

struct PoseFit : BoardPose {
  StopReason stop;
};

/// The similarity that gives points zero mean and unit spread (Hartley, 1997).
template <class PointOf>
Matrix3 normaliser(std::span<const Corner> corners, PointOf point_of) {
  const auto count = static_cast<double>(corners.size());
  Vector2 mean = Vector2::Zero();
  for (const Corner& corner : corners) mean += point_of(corner) / count;
  double variance = 0;
  for (const Corner& corner : corners) variance += (point_of(corner) - mean).squaredNorm() / count;
  const double scale = 1 / std::sqrt(variance);
  Matrix3 result;
  result << scale, 0, -scale * mean.x(), 0, scale, -scale * mean.y(), 0, 0, 1;
  return result;
}

PoseFit refine(const Lens& lens, const Board& board, std::span<const Corner> corners,
               const Pose& start) {
  const auto linearise = [&](const Vector& step) {
    const Pose pose = start.perturbed(step);
    double cost = 0;
    Vector6 gradient = Vector6::Zero();
    Matrix6 information = Matrix6::Zero();
    for (const Corner& corner : corners) {
      const Vector3 arm = pose.rotation * board.corner(corner.id);
      const Vector3 point = arm + pose.translation;
      const Projection projection = project_with_jacobians(lens, point);
      const Vector2 residual = projection.pixel - corner.pixel;
      Eigen::Matrix<double, 6, 2> rows;
      rows.topRows<3>() = skew(arm) * projection.by_point.transpose();
      rows.bottomRows<3>() = projection.by_point.transpose();
      cost += point.z() > 0 ? residual.squaredNorm() : infinity;
      gradient += rows * residual;
      information += rows.lazyProduct(rows.transpose());
    }
    return Linearisation{cost, gradient, information};
  };
  const auto apply_step = [&](const Vector& total, const Vector& step) {
    return Vector(start.step_to(start.perturbed(total).perturbed(step)));
  };
  const LeastSquaresSummary fit = minimise(
      linearise, Vector6::Zero(),
      {.max_iterations = most_pose_steps, .tolerance = pose_tolerance, .apply_step = apply_step});
  return {{start.perturbed(fit.parameters), fit.at_solution.information,
           std::sqrt(fit.at_solution.cost / static_cast<double>(corners.size()))},
          fit.stop};
}

/// The pose with the board's normal mirrored in the line of sight.
Pose opposite_tilt(const Pose& pose) {
  const Vector3 sight = pose.translation.normalized();
  Matrix3 rotation = (Matrix3::Identity() - 2 * sight * sight.transpose()) * pose.rotation;
  rotation.col(2) *= -1;
  return {rotation, pose.translation};
}

}  // namespace

std::optional<Matrix3> fit_homography(const Board& board, std::span<const Corner> corners) {
  if (corners.size() < 4) return std::nullopt;
  const auto on_board = [&](const Corner& c) { return Vector2(board.corner(c.id).head<2>()); };
  const Matrix3 from = normaliser(corners, on_board);
  const Matrix3 to = normaliser(corners, [](const Corner& c) { return c.pixel; });
  // The centroid is in front of the camera, so the last element can be held at 1.
  using Row = Eigen::Matrix<double, 8, 1>;
  Eigen::Matrix<double, 8, 8> normal = Eigen::Matrix<double, 8, 8>::Zero();
  Row right = Row::Zero();
  for (const Corner& corner : corners) {
    const Vector3 p = from * Vector3(on_board(corner).x(), on_board(corner).y(), 1);
    const Vector3 q = to * Vector3(corner.pixel.x(), corner.pixel.y(), 1);
    for (int axis = 0; axis < 2; ++axis) {
      Row row = Row::Zero();
      row.segment<3>(3 * axis) = p;
      row.tail<2>() = -q[axis] * p.head<2>();
      normal += row.lazyProduct(row.transpose());
      right += row * q[axis];
    }
  }
  const std::optional<Matrix> factor = cholesky(normal);
  const std::optional<Matrix> solution = solve_positive(normal, right);
  if (!factor || !solution || factor->diagonal().minCoeff() < least_pivot) return std::nullopt;
  const Matrix& h = *solution;
  Matrix3 homography;
  homography << h(0), h(1), h(2), h(3), h(4), h(5), h(6), h(7), 1;
  return to.inverse() * homography * from;
}

Pose pose_from_homography(const Matrix3& ray_from_board) {
  const Matrix3 h = ray_from_board / std::sqrt(ray_from_board.leftCols<2>().squaredNorm() / 2);
  Matrix3 axes = h;
  axes.col(2) = h.col(0).cross(h.col(1));
  return {nearest_rotation(axes), h.col(2)};
}

std::optional<BoardPose> estimate_board_pose(const Lens& lens, const Board& board,
                                             std::span<const Corner> corners) {
  std::vector<Corner> rays;
  for (const Corner& c : corners) rays.push_back({c.id, unproject(lens, c.pixel).head<2>()});
  const std::optional<Matrix3> homography = fit_homography(board, rays);
  if (!homography) return std::nullopt;
  const PoseFit first = refine(lens, board, corners, pose_from_homography(*homography));
  // Under strong perspective the opposite tilt is too far off to be worth refining.
  const Pose opposite = opposite_tilt(first.camera_from_board);
  const auto is_far_off = [&](const Corner& corner) {
    return (project(lens, opposite * board.corner(corner.id)) - corner.pixel).norm() >
           far_off_px + far_off_ratio * first.rms_px;
  };
  const PoseFit second =
      std::ranges::any_of(corners, is_far_off) ? first : refine(lens, board, corners, opposite);
  const PoseFit& best = second.rms_px < first.rms_px ? second : first;
  return best.stop == StopReason::converged ? std::optional<BoardPose>(best) : std::nullopt;
}

}  // namespace rigscope
