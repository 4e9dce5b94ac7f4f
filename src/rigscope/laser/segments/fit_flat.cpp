#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/segments/flats.hpp"

namespace rigscope::laser {
namespace {

constexpr std::size_t fewest_flat_points = 20;  ///< A plane's three, and enough to know the noise.
constexpr std::size_t most_flat_points = 3000;  ///< Beyond this, errors that they share prevail.
/// The points' standard deviation across, in short sides of the panel. A whole one has 0.29.
constexpr double least_flat_spread = 0.1;

/// A plane is the vector m with m·p = 1. The first step, from the measured ranges, is linear.
Vector3 fit_plane_by_ranges(const std::vector<Vector3>& points) {
  constexpr int steps = 3;  // Of Gauss-Newton. Each shrinks the error by noise / range.
  Vector3 plane = Vector3::Zero();
  for (int step = 0; step < steps; ++step) {
    Matrix3 information = Matrix3::Zero();
    Vector3 gradient = Vector3::Zero();
    for (const Vector3& point : points) {
      const double range = point.norm();
      const double fitted = step == 0 ? range : range / plane.dot(point);
      const Vector3 row = square(fitted) / range * point;
      information.noalias() += row * row.transpose();
      gradient += row * (step == 0 ? -range : range - fitted);
    }
    plane -= information.inverse() * gradient;
  }
  return plane;
}

double range_error(const Vector3& plane, const Vector3& point) {
  return point.norm() * (1 - 1 / plane.dot(point));
}

struct PlaneMoments {
  double weight = 0;
  Vector3 mean = Vector3::Zero();
  Vector3 along, across;  ///< One standard deviation long.
};

/// Of the points where their beams meet the plane, each weighted by its squared range: that is how
/// much it tells of the plane, and about how much of the surface it stands for.
PlaneMoments moments_on(const Vector3& plane, const std::vector<Vector3>& points) {
  PlaneMoments sums;
  Matrix3 second = Matrix3::Zero();
  for (const Vector3& point : points) {
    const Vector3 on_plane = point / plane.dot(point);
    sums.weight += on_plane.squaredNorm();
    sums.mean += on_plane.squaredNorm() * on_plane;
    second.noalias() += on_plane.squaredNorm() * on_plane * on_plane.transpose();
  }
  sums.mean /= sums.weight;
  const SymmetricEigen axes =
      symmetric_eigen(second / sums.weight - sums.mean * sums.mean.transpose());
  sums.along = std::sqrt(axes.values[2]) * axes.vectors.col(2);
  sums.across = std::sqrt(axes.values[1]) * axes.vectors.col(1);
  return sums;
}

/// Without the places that stand out from the plane together, as a hand on the board does by less
/// than one beam's noise. Rings and colours that range differently are everywhere, and stay.
std::vector<Vector3> without_bumps(const Segment& piece) {
  constexpr double neighbours = 25;  // About as many beams as a hand takes.
  constexpr double bump_sds = 3;
  const Vector3 plane = piece.flat->normal / piece.flat->normal.dot(piece.middle());
  const PointIndex places(
      values_of(piece.points, [&](auto& p) -> Vector3 { return p / plane.dot(p); }));
  const double area = 12 * piece.flat->spread.prod();
  const double radius = std::sqrt(neighbours * area / pi / static_cast<double>(places.size()));
  const auto errors = values_of(piece.points, [&](auto& p) { return range_error(plane, p); });
  std::vector<double> bumps;
  for (std::size_t i = 0; i < places.size(); ++i) {
    const std::vector<std::size_t> near = places.within(places[i], radius);
    double sum = 0;
    for (const std::size_t k : near) sum += errors[k];
    bumps.push_back(sum / std::sqrt(near.size()));
  }
  const double usual = median(bumps);
  const double gate = bump_sds * std::max(robust_sd(bumps), least_range_sd);
  std::vector<Vector3> kept;
  for (std::size_t i = 0; i < bumps.size(); ++i) {
    if (std::abs(bumps[i] - usual) < gate) kept.push_back(piece.points[i]);
  }
  return kept;
}

/// Each band's ends tell where the panel's middle is. A beam's width moves both outwards alike, and
/// a hand, an obstacle or the end of the field of view shows as a wrong length.
std::vector<PanelCrossing> find_edges(const std::vector<Vector3>& points,
                                      const Pose& board_from_laser, const Panel& panel) {
  constexpr int bands = 3;
  constexpr double banded_part = 0.9;  // Of the panel, which keeps the bands off its other edges.
  constexpr double cut_sd = 0.003;     // m: how straight and square a panel is cut.
  /// A beam that only touches the panel comes back: in metres, and radians.
  const double widening = 0.015 + 0.006 * board_from_laser.translation.norm();
  std::vector<PanelCrossing> edges;
  for (int axis = 0; axis < 2; ++axis) {
    std::array<std::vector<std::pair<double, const Vector3*>>, bands> banded;
    for (const Vector3& point : points) {
      const Vector2 place = place_on_board(board_from_laser, point);
      const double side = place[1 - axis] / (banded_part * panel.inner_half[1 - axis]);
      if (!(std::abs(side) < 1)) continue;
      banded[static_cast<std::size_t>((side + 1) / 2 * bands)].emplace_back(place[axis], &point);
    }
    for (auto& band : banded) {
      if (band.size() < min_segment_beams) continue;
      std::ranges::sort(band);
      // The edge falls into a gap between beams, and a long gap is likelier to be hit.
      const double length = band.back().first - band.front().first;
      double gap = 0;
      for (std::size_t i = 1; i < band.size(); ++i)
        gap += square(band[i].first - band[i - 1].first) / length;
      const double misfit = length + gap - 2 * panel.inner_half[axis];
      if (!(std::abs(misfit) < widening + gap)) continue;
      // Rings along the edge give every band the same error, so together they count as one.
      const double variance = bands * square(gap) / 12 + square(misfit / 2) + square(cut_sd);
      edges.push_back({axis, {*band.front().second, *band.back().second}, std::sqrt(variance)});
    }
    // A band that alone has the right length may have it by chance.
    if (std::ranges::count(edges, axis, &PanelCrossing::axis) == 1) edges.pop_back();
  }
  return edges;
}

}  // namespace

std::optional<Segment> fit_flat(std::vector<Vector3> points, const Panel& panel) {
  constexpr double stray_sds = 3.5;
  constexpr double colour_step = 0.035;  // m. The rarer colour of square is not cut away.
  constexpr int max_rounds = 5;
  points = thinned(points, most_flat_points);
  Vector3 plane;
  std::vector<double> errors;
  for (int round = 1;; ++round) {
    if (points.size() < fewest_flat_points) return std::nullopt;
    plane = fit_plane_by_ranges(points);
    if (!plane.allFinite()) return std::nullopt;
    errors = values_of(points, [&](const Vector3& point) { return range_error(plane, point); });
    const double gate = std::min(std::max(stray_sds * robust_sd(errors), colour_step),
                                 stray_sds * std::max(root_mean_square(errors), least_range_sd));
    const auto strays = [&](const Vector3& point) {
      return !(std::abs(range_error(plane, point)) < gate);
    };
    if (round == max_rounds || std::erase_if(points, strays) == 0) break;
  }
  const PlaneMoments sums = moments_on(plane, points);
  if (!(sums.across.norm() > least_flat_spread * panel.short_side())) return std::nullopt;

  // The corners of an equilateral triangle have the same moments as all the points.
  const auto node = [&](int k) -> Vector3 {
    const double angle = 2 * pi * k / 3;
    return sums.mean +
           std::sqrt(2) * (std::sin(angle) * sums.along + std::cos(angle) * sums.across);
  };
  const auto beams = [&](int k) { return sums.weight / (3 * node(k).squaredNorm()); };
  Segment segment{
      .ends = {sums.mean - std::sqrt(3) * sums.along, sums.mean + std::sqrt(3) * sums.along},
      .nodes = {node(1), node(2)},
      .node_beams = {beams(1), beams(2)},
      .flat = Flat{plane.normalized(), node(0), beams(0), {sums.along.norm(), sums.across.norm()}}};
  const PointIndex index(
      values_of(points, [](const Vector3& p) -> Vector3 { return p.normalized(); }));
  for (std::size_t i = 0; i < points.size(); ++i) {
    segment.sum_squares += square(errors[i]);
    const std::size_t next = index.nearest(index[i], true);
    segment.sum_lagged += errors[i] * errors[next == i ? index.nearest(index[i]) : next];
  }
  segment.points = std::move(points);
  return segment;
}

std::optional<Segment> cut_out_board(const Cloud& cloud, const Pose& laser_from_board,
                                     const Panel& panel, const Segment* found) {
  constexpr double inner_part = 0.93;  // Of the panel. Beams at its rim are partly behind it.
  constexpr double surround = 0.15;    // m: more than the pose may be off along the board.
  constexpr double least_share = 0.6, widest_angle = 8 * degree;  // For a board not yet found.
  constexpr double least_area = 0.4;  // Of the piece found. With less, the sheet is much larger.
  const Pose board_from_laser = laser_from_board.inverse();
  std::vector<Vector3> near =
      cloud.around(laser_from_board.translation, panel.inner_half.norm() + surround);
  const auto is_off = [](const Vector3& normal, const Vector3& through) {
    return [=](const Vector3& point) {
      return std::abs(normal.dot(point - through)) > flat_thickness;
    };
  };
  const auto beyond = [&](const Vector2& half) {
    return [&, half](const Vector3& point) {
      return (place_on_board(board_from_laser, point).cwiseAbs() - half).maxCoeff() > 0;
    };
  };
  std::vector<Vector3> inside = near;
  std::erase_if(inside, beyond(inner_part * panel.inner_half));
  const auto beams = static_cast<double>(inside.size());
  const Vector3 normal = laser_from_board.rotation.col(2);
  std::erase_if(inside, found != nullptr ? is_off(found->flat->normal, found->middle())
                                         : is_off(normal, laser_from_board.translation));
  if (found == nullptr && static_cast<double>(inside.size()) < least_share * beams) return {};
  std::optional<Segment> board = fit_flat(std::move(inside), panel);
  constexpr int rounds = 2;  // The first plane leans towards the bump.
  for (int round = 0; board && round < rounds; ++round)
    board = fit_flat(without_bumps(*board), panel);
  if (!board) return {};
  if (found != nullptr ? board->flat->spread.prod() < least_area * found->flat->spread.prod()
                       : std::abs(normal.dot(board->flat->normal)) < std::cos(widest_angle)) {
    return {};
  }
  if (!panel.is_measured()) return board;
  std::erase_if(near, is_off(board->flat->normal, board->middle()));
  std::erase_if(near, beyond(panel.inner_half.array() + surround));
  board->flat->edges = find_edges(near, board_from_laser, panel);
  return board;
}

}  // namespace rigscope::laser
