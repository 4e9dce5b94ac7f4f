#include "rigscope/camera/start/board_pose.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope {
namespace {

constexpr int most_pose_steps = 500;     ///< A distant board's tilt converges slowly.
constexpr double pose_tolerance = 1e-7;  ///< Of the cost; one deviation is about 1e-2 of it.
constexpr double least_pivot = 1e-5;     ///< Of the normalised equations; corners in a line give 0.
// The opposite tilt is not refined if it misses a corner by so many pixels and times the RMS.
constexpr double far_off_px = 2;
constexpr double far_off_ratio = 20;

/// The similarity that gives points (x, y, 1) zero mean and unit spread (Hartley, 1997).
Matrix3 normaliser(const Eigen::Matrix3Xd& points) {
  const Vector3 mean = points.rowwise().mean();
  const double scale = 1 / std::sqrt((points.colwise() - mean).squaredNorm() / points.cols());
  return Matrix3{{scale, 0, -scale * mean.x()}, {0, scale, -scale * mean.y()}, {0, 0, 1}};
}

std::pair<BoardPose, StopReason> refine(const Lens& lens, const Board& board,
                                        std::span<const Corner> corners, const Pose& start) {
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
      rows << skew(arm) * projection.by_point.transpose(), projection.by_point.transpose();
      cost += can_project(lens, point) ? residual.squaredNorm() : infinity;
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
  Eigen::Matrix3Xd places = Eigen::Matrix3Xd::Ones(3, std::ssize(corners));
  Eigen::Matrix3Xd pixels = places;
  for (int i = 0; i < places.cols(); ++i) {
    places.col(i).head<2>() = board.corner(corners[i].id).head<2>();
    pixels.col(i).head<2>() = corners[i].pixel;
  }
  const Matrix3 from = normaliser(places);
  const Matrix3 to = normaliser(pixels);
  // The centroid is in front of the camera, so the last element can be held at 1.
  Eigen::Matrix<double, 9, 9> normal = Eigen::Matrix<double, 9, 9>::Zero();
  for (int i = 0; i < 2 * places.cols(); ++i) {
    Eigen::Matrix<double, 9, 1> row = Eigen::Matrix<double, 9, 1>::Zero();
    row.segment<3>(3 * (i % 2)) = from * places.col(i / 2);
    row.tail<3>() = -to.row(i % 2).dot(pixels.col(i / 2)) * row.segment<3>(3 * (i % 2));
    normal += row.lazyProduct(row.transpose());
  }
  const std::optional<Matrix> factor = cholesky(normal.topLeftCorner<8, 8>());
  if (!factor || factor->diagonal().minCoeff() < least_pivot) return std::nullopt;
  const Matrix h = *solve_positive(normal.topLeftCorner<8, 8>(), -normal.topRightCorner<8, 1>());
  return to.inverse() * Matrix3{{h(0), h(1), h(2)}, {h(3), h(4), h(5)}, {h(6), h(7), 1}} * from;
}

Pose pose_from_homography(const Matrix3& ray_from_board) {
  const Matrix3 h = ray_from_board / std::sqrt(ray_from_board.leftCols<2>().squaredNorm() / 2);
  Matrix3 axes = h;
  axes.col(2) = h.col(0).cross(h.col(1));
  return {nearest_rotation(axes), h.col(2)};
}

std::optional<Pose> rough_board_pose(const Lens& lens, const Board& board,
                                     std::span<const Corner> corners) {
  const std::vector<Vector3> rays =
      values_of(corners, [&](const Corner& c) { return unit_ray(lens, c.pixel); });
  // A fisheye may see the board beside or behind it, so the homography is of a view towards it.
  Matrix3 turn = Matrix3::Identity();
  if (lens.model == LensModel::fisheye) {
    const Vector3 ahead = std::accumulate(rays.begin(), rays.end(), Vector3(0, 0, 0)).normalized();
    turn << ahead.unitOrthogonal(), ahead.cross(ahead.unitOrthogonal()), ahead;
  }
  constexpr double least_cosine = 0.05;  // Rays further from that view would swamp the others.
  std::vector<Corner> flat;
  for (std::size_t i = 0; i < rays.size(); ++i) {
    const Vector3 ray = turn.transpose() * rays[i];
    if (ray.z() > least_cosine) flat.push_back({corners[i].id, ray.head<2>() / ray.z()});
  }
  const std::optional<Matrix3> homography = fit_homography(board, flat);
  if (!homography) return std::nullopt;
  return Pose{turn} * pose_from_homography(*homography);
}

std::optional<BoardPose> estimate_board_pose(const Lens& lens, const Board& board,
                                             std::span<const Corner> corners) {
  const std::optional<Pose> start = rough_board_pose(lens, board, corners);
  if (!start) return std::nullopt;
  auto best = refine(lens, board, corners, *start);
  // Under strong perspective the opposite tilt is too far off to be worth refining.
  const Pose opposite = opposite_tilt(best.first.camera_from_board);
  const auto is_far_off = [&](const Corner& corner) {
    return (project(lens, opposite * board.corner(corner.id)) - corner.pixel).norm() >
           far_off_px + far_off_ratio * best.first.rms_px;
  };
  if (std::ranges::none_of(corners, is_far_off)) {
    best = std::ranges::min(best, refine(lens, board, corners, opposite), {},
                            [](const auto& fit) { return fit.first.rms_px; });
  }
  return best.second == StopReason::converged ? std::optional(best.first) : std::nullopt;
}

}  // namespace rigscope
