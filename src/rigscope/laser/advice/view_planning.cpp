#include "rigscope/laser/advice/view_planning.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope::laser {
namespace {

/// Of the image's height. With the panel's own border it lets a pose be followed roughly.
constexpr double image_margin = 0.03;
/// Corner detectors and lasers both grow unreliable at grazing angles.
constexpr double steepest_for_camera = 62 * degree;
constexpr double steepest_for_laser = 68 * degree;
constexpr double smallest_square_px = 6;  ///< Foreshortened. Smaller corners are seldom found.
constexpr double fewest_beams = 10;       ///< A segment's fewest, after its ends are lost.
constexpr double shortest_chord = 0.5;    ///< Of the panel's short side. Less tells little.
constexpr double widest_ring_gap = 3 * degree;  ///< Repeated sweeps make the estimate far larger.
constexpr double max_roll = 20 * degree;        ///< More is awkward to hold.
/// A person misses a pose by about this, in metres plus a share of the panel, up to a limit.
constexpr double hand_error = 0.04, relative_hand_error = 0.04, largest_margin = 0.15;

/// Grows a rectangle of rays side by side while its border stays in the image, so that the panel's
/// four corners decide its visibility whatever the distortion.
Eigen::AlignedBox2d visible_rays(const Lens& lens) {
  const double margin = image_margin * std::min(lens.width, lens.height);
  const Vector2 middle = unproject(lens, Vector2(lens.width, lens.height) / 2).head<2>();
  const Vector2 step = Vector2(lens.width / lens.fx, lens.height / lens.fy) / 400;
  const auto fits = [&](const std::array<Vector2, 2>& box) {
    for (const double x : {box[0].x(), middle.x(), box[1].x()}) {
      for (const double y : {box[0].y(), middle.y(), box[1].y()}) {
        if (!project_if_visible(lens, Vector3(x, y, 1), margin)) return false;
      }
    }
    return true;
  };
  std::array<Vector2, 2> box{middle, middle};
  for (const double stride : {16.0, 1.0}) {  // Coarse steps reach 1.6 images, then fine ones.
    for (int round = 0; round < 40; ++round) {
      for (int side = 0; side < 4; ++side) {
        std::array<Vector2, 2> grown = box;
        grown[side % 2][side / 2] += (side % 2 == 0 ? -stride : stride) * step[side / 2];
        if (fits(grown)) box = grown;
      }
    }
  }
  return {box[0], box[1]};
}

/// Without a workspace, the room is known to be free only about where the board has been.
BoardWorkspace around(const std::vector<Pose>& seen) {
  const Vector3 free_around(0.4, 0.25, 0.35);  // In board distances; floors limit the height.
  Eigen::AlignedBox3d box;
  for (const auto& [rotation, at] : seen) {
    box.extend(at - at.norm() * free_around).extend(at + at.norm() * free_around);
  }
  return {box.min(), box.max()};
}

}  // namespace

Pose pose_of(const BoardPlacement& placement) {
  const Matrix3 tilt = exp_rotation(Vector3(placement[3], placement[4], 0));
  return {tilt * exp_rotation(placement[5] * Vector3::UnitZ()), placement.head<3>()};
}

ViewPlanning::ViewPlanning(const std::vector<Camera>& cameras, const Panel& panel,
                           const LaserOptions& options, const std::vector<Pose>& seen,
                           double corner_sd_px, std::vector<LaserBelief> lasers)
    : panel_(panel),
      safe_half_(panel.inner_half.array() -
                 std::min(hand_error + relative_hand_error * panel.short_side(),
                          largest_margin * panel.short_side())),
      workspace_(options.workspace.value_or(around(seen))),
      max_tilt_(options.max_tilt - 1e-6),  // So that rounding stays within the limit.
      corner_sd_px_(corner_sd_px),
      seen_(seen),
      lasers_(std::move(lasers)) {
  weights_ << Vector3::Constant(1 / square(options.accuracy.rotation)),
      Vector3::Constant(1 / square(options.accuracy.translation));
  step_scale_ << Vector3(0.1, 0.06, 0.1) * seen.back().translation.norm(), 0.25, 0.25, 0.1;
  for (const Camera& camera : cameras) {
    frustums_.push_back({camera.camera_from_world, camera.lens.fx, visible_rays(camera.lens)});
  }
  for (const LaserBelief& laser : lasers_) {
    priorities_.push_back(std::sqrt(weights_.dot(laser.guesses.front().covariance.diagonal())));
  }
  const double greatest = *std::ranges::max_element(priorities_);
  for (double& priority : priorities_) priority /= greatest;
}

BoardPlacement ViewPlanning::confine(BoardPlacement placement) const {
  placement.head<3>() = placement.head<3>().cwiseMax(workspace_.low).cwiseMin(workspace_.high);
  placement.segment<2>(3) *= max_tilt_ / std::max(placement.segment<2>(3).norm(), max_tilt_);
  placement[5] = std::clamp(placement[5], -max_roll, max_roll);
  return placement;
}

BoardPlacement ViewPlanning::random_placement(Random& random) const {
  // The shares of draws near an earlier board and on a scan plane; the rest are anywhere.
  constexpr double near_seen = 0.4, on_scan_plane = 0.4;
  constexpr double near_sd = 0.1;  // In board distances.
  Vector3 origin;
  for (int axis = 0; axis < 3; ++axis) {
    origin[axis] = random.uniform(workspace_.low[axis], workspace_.high[axis]);
  }
  const double kind = random.uniform();
  if (kind < near_seen) {
    origin = seen_[random.index(seen_.size())].translation;
    origin += random_vector(random, near_sd * origin.norm());
  } else if (kind < near_seen + on_scan_plane) {
    const LaserBelief& laser = lasers_[random.index(lasers_.size())];
    const Pose& laser_from_camera = laser.samples[random.index(laser.samples.size())];
    origin -= (laser_from_camera * origin).z() * laser_from_camera.rotation.row(2).transpose();
  }
  const double tilt = max_tilt_ * std::cbrt(random.uniform());
  const double axis = random.uniform(0, 2 * pi);
  return confine(
      {origin.x(), origin.y(), origin.z(), tilt * std::cos(axis), tilt * std::sin(axis), 0});
}

bool ViewPlanning::sees(const Frustum& frustum, const Pose& board) const {
  const Pose pose = frustum.camera_from_reference * board;
  const double distance = pose.translation.norm();
  const double facing = pose.rotation.col(2).dot(pose.translation) / distance;
  if (facing < std::cos(steepest_for_camera)) return false;
  if (facing * frustum.focal_px * panel_.square < smallest_square_px * distance) return false;
  return std::ranges::all_of(rectangle_corners(panel_.inner_half), [&](const Vector3& corner) {
    const Vector3 point = pose * corner;
    return point.z() > 0 && frustum.rays.contains(point.head<2>() / point.z());
  });
}

std::optional<PoseEstimate> ViewPlanning::predict_board(const Pose& camera_from_board) const {
  NormalEquations sums;
  for (const Frustum& frustum : frustums_) {
    if (!sees(frustum, camera_from_board)) continue;
    const Matrix3& rotation = frustum.camera_from_reference.rotation;
    // Four points with the grid's second moments stand for all of its corners.
    const Vector2 moments = (panel_.grid_half.array() + panel_.square / 2) / std::sqrt(3.0);
    for (const Vector3& corner : rectangle_corners(moments)) {
      const Vector3 point = frustum.camera_from_reference * (camera_from_board * corner);
      for (int axis = 0; axis < 2; ++axis) {
        const Vector3 slope = (rotation.row(axis) - point[axis] / point.z() * rotation.row(2)) *
                              (frustum.focal_px / point.z());
        sums.add(0, plane_jacobian(camera_from_board.rotation * corner, slope));
      }
    }
  }
  const Eigen::LLT<Matrix6> factor(sums.information);
  if (factor.info() != Eigen::Success) return std::nullopt;  // As when no camera sees it.
  Matrix6 covariance = Matrix6::Identity() * (4 * square(corner_sd_px_) / panel_.corners);
  for (auto column : covariance.colwise()) factor.solveInPlace(column);
  return PoseEstimate{camera_from_board, covariance};
}

std::optional<Chord> ViewPlanning::usable_chord(const LaserBelief& laser, const Vector2& half,
                                                const Pose& laser_from_board) const {
  const std::optional<Chord> chord = chord_across(half, laser_from_board, laser.elevation);
  if (!chord) return std::nullopt;
  const auto [from, to] = *chord;
  const double depth = laser_from_board.rotation.col(2).dot(laser_from_board.translation);
  if (depth < std::cos(steepest_for_laser) * (from + to).norm() / 2) return std::nullopt;
  // An end may be out of sight, so long as most of the chord is not.
  constexpr int pieces = 4;
  const Vector3 piece = (to - from) / pieces;
  const int first = laser.is_in_free_space(from) ? 0 : 1;
  const int last = laser.is_in_free_space(to) ? pieces : pieces - 1;
  for (int k = 1; k < pieces; ++k) {
    const bool must_be_free = k == pieces / 2 || k == first || k == last;
    if (must_be_free && !laser.is_in_free_space(from + k * piece)) return std::nullopt;
  }
  const Vector3 a = from + first * piece, b = from + last * piece;
  if ((b - a).norm() < shortest_chord * panel_.short_side()) return std::nullopt;
  if (a.normalized().cross(b.normalized()).norm() < fewest_beams * laser.spacing)
    return std::nullopt;
  return Chord{a, b};
}

bool ViewPlanning::finds(const LaserBelief& laser, const Vector2& half,
                         const Pose& laser_from_board) const {
  if (laser.free_sky.empty()) return usable_chord(laser, half, laser_from_board).has_value();
  constexpr double fewest_rings = 3;
  constexpr double sure_part = 0.5;  // Of the rectangle, which must be in sight.
  const Vector3& centre = laser_from_board.translation;
  const double facing = laser_from_board.rotation.col(2).dot(centre) / centre.norm();
  const double ring_gap = 1 / (laser.density * laser.spacing);
  return facing > std::cos(steepest_for_laser) &&
         facing * panel_.short_side() >
             fewest_rings * std::min(ring_gap, widest_ring_gap) * centre.norm() &&
         std::ranges::all_of(rectangle_corners(sure_part * half), [&](const Vector3& corner) {
           return laser.is_in_free_space(laser_from_board * corner);
         });
}

/// Each quarter of the panel gives a node, and each pair of edges that is in sight its middle.
std::vector<PlaneConstraint> ViewPlanning::predict_cloud(const LaserBelief& laser,
                                                         const Pose& laser_from_board,
                                                         const PoseEstimate& board) const {
  constexpr double edge_sd = 0.005;  // m, about what a view's edges give together.
  const Vector3& centre = laser_from_board.translation;
  const double facing = laser_from_board.rotation.col(2).dot(centre) / centre.norm();
  const double beams = laser.density * facing * panel_.inner_half.prod() / centre.squaredNorm();
  std::vector<PlaneConstraint> constraints;
  const auto add = [&](const Vector3& place, int axis, double variance) {
    const Vector3 normal = board.pose.rotation.col(axis);
    constraints.push_back({laser_from_board * place, normal, normal.dot(board.pose.translation),
                           1 / (variance + square(laser.view_sd)), axis < 2});
  };
  const auto is_seen = [&](const Vector3& place) {
    return laser.is_in_free_space(laser_from_board * place);
  };
  for (Vector3 node : rectangle_corners(panel_.inner_half / std::sqrt(3.0))) {
    const double share = is_seen(1.5 * node) ? 1 : 0.6;  // Of the quarter's width, roughly.
    node *= share;
    // The four share the board's three errors.
    add(node, 2,
        square(laser.range_sd * facing / share) / beams +
            plane_variance(board, board.pose * node) * 4 / 3);
  }
  for (int axis = 0; axis < 2 && panel_.is_measured(); ++axis) {
    const Vector3 edge = panel_.inner_half[axis] * Vector3::Unit(axis);
    if (is_seen(edge) && is_seen(-edge)) add(Vector3::Zero(), axis, square(edge_sd));
  }
  return constraints;
}

std::vector<PlaneConstraint> ViewPlanning::predict_scan(const LaserBelief& laser,
                                                        const LaserGuess& guess,
                                                        const PoseEstimate& board) const {
  const Pose laser_from_board = guess.laser_from_camera * board.pose;
  if (!laser.free_sky.empty()) {
    if (!finds(laser, panel_.inner_half, laser_from_board)) return {};
    return predict_cloud(laser, laser_from_board, board);
  }
  const std::optional<Chord> chord = usable_chord(laser, panel_.inner_half, laser_from_board);
  if (!chord) return {};
  // Beams crowd where the board is near, but there they meet it head on and so tell less about the
  // plane. The two effects cancel: information is spread evenly along the chord.
  const auto& [from, to] = *chord;
  const double squared_ranges = from.cross(to).norm() / laser.spacing;
  const double depth = laser_from_board.rotation.col(2).dot(laser_from_board.translation);
  const double variance =
      2 * square(laser.range_sd * depth) / squared_ranges + square(laser.view_sd);
  const Vector3 normal = board.pose.rotation.col(2);
  const auto constraint = [&](double sign) {
    const Vector3 node = (from + to) / 2 + sign * (to - from) / std::sqrt(12.0);
    return PlaneConstraint{node, normal, normal.dot(board.pose.translation),
                           1 / (variance + plane_variance(board, guess.camera_from_laser * node))};
  };
  return {constraint(-1), constraint(1)};
}

double ViewPlanning::crossing_chance(const LaserBelief& laser, const Pose& board) const {
  const auto crossings = std::ranges::count_if(laser.samples, [&](const Pose& laser_from_camera) {
    return finds(laser, safe_half_, laser_from_camera * board);
  });
  return static_cast<double>(crossings) / static_cast<double>(laser.samples.size());
}

double ViewPlanning::risk(const Pose& board, double limit) const {
  double risk = 0;
  for (std::size_t l = 0; l < lasers_.size(); ++l) {
    const LaserBelief& laser = lasers_[l];
    for (const Pose& laser_from_camera : laser.samples) {
      if (finds(laser, safe_half_, laser_from_camera * board)) continue;
      risk += priorities_[l] / static_cast<double>(laser.samples.size());
      if (risk > limit) return risk;
    }
  }
  return risk;
}

}  // namespace rigscope::laser
