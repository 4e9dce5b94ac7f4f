#include "rigscope/laser/scan.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

constexpr double shortest_range = 0.025;  ///< m. Scanners write their error codes below it.
/// Beyond this a layer's cone meets a tilted board in a visible curve.
constexpr double max_elevation = 5 * degree;
constexpr double layer_thickness = 0.3 * degree;  ///< Less than most scanners' layers are apart.
constexpr double widest_seam = 4;                 ///< Beams. A full circle may lack a few.
/// In radians: a sweep of up to a turn, from within two turns of zero. Degrees give far more.
constexpr double least_sweep = 1e-3, max_sweep = 2.1 * pi, max_first_angle = 4.1 * pi;

void check_size(std::size_t count, const std::optional<BeamRange>& searched) {
  if (count > max_scan_beams) {
    throw InputError("the scan has {} beams; the limit is {}", count, max_scan_beams);
  }
  if (count < 2) throw InputError("a scan needs at least 2 beams");
  if (searched && std::max(searched->first, searched->last) >= count) {
    throw InputError("the beam range {} to {} is outside the scan's beams 0 to {}", searched->first,
                     searched->last, count - 1);
  }
}

void check_elevation(double elevation) {
  if (std::abs(elevation) <= max_elevation) return;
  throw InputError("the layer's elevation is {:.1f}°; the limit is ±{:.0f}°", elevation / degree,
                   max_elevation / degree);
}

bool is_searched(std::size_t index, const std::optional<BeamRange>& range) {
  if (!range) return true;
  if (range->first <= range->last) return range->first <= index && index <= range->last;
  return range->first <= index || index <= range->last;
}

void start_at(std::vector<Beam>& beams, std::size_t start) {
  for (std::size_t i = 0; i < start; ++i) beams[i].angle += 2 * pi;
  std::rotate(beams.begin(), beams.begin() + static_cast<std::ptrdiff_t>(start), beams.end());
}

/// Moves the seam of a full circle to the farthest surface, which is not a board in a room.
void move_seam(Scan& scan) {
  std::vector<Beam>& beams = scan.beams;
  if (beams.back().angle - beams.front().angle < 2 * pi - widest_seam * scan.spacing) return;
  while (beams.back().angle >= beams.front().angle + 2 * pi) beams.pop_back();
  std::size_t start = 0;
  double farthest = 0;
  for (std::size_t i = 1; i + 1 < beams.size(); ++i) {
    const double range = std::min({beams[i - 1].range, beams[i].range, beams[i + 1].range});
    if (!std::isfinite(beams[i].range) || range <= farthest) continue;
    farthest = range;
    start = i;
  }
  start_at(beams, start);
}

/// Point lists leave no-returns out; putting them back lets every scan be treated alike.
std::vector<Beam> with_no_returns(const std::vector<Beam>& beams, double spacing) {
  std::vector<Beam> filled{beams.front()};
  for (std::size_t i = 1; i < beams.size(); ++i) {
    const Beam& before = beams[i - 1];
    const double gap = beams[i].angle - before.angle;
    const long steps = std::lround(gap / spacing);
    for (long k = 1; k < steps; ++k) {
      filled.push_back({before.angle + gap * static_cast<double>(k) / static_cast<double>(steps),
                        infinity, before.searched && beams[i].searched});
    }
    filled.push_back(beams[i]);
  }
  return filled;
}

bool is_return(const Vector3& point) {
  constexpr double longest_range = 1e6;  // In any unit. Some drivers write the largest float.
  return point.norm() >= shortest_range && point.norm() < longest_range;
}

/// Whether the points lie on one cone about z, or on a plane that the sensor sees edge on. A board
/// that was cut out of a cloud is a plane too, but faces the sensor.
bool is_one_layer(const std::vector<Vector3>& points) {
  constexpr double thinness = 1e-3, grazing = 0.25;  // As shares of the points' distance.
  const auto elevations = values_of(points, [](auto& p) { return std::asin(p.z() / p.norm()); });
  if (quantile(elevations, 0.95) - quantile(elevations, 0.05) <= layer_thickness) return true;
  Vector3 mean = Vector3::Zero();
  Matrix3 moment = Matrix3::Zero();
  for (const Vector3& point : points) {
    mean += point / points.size();
    moment += point * point.transpose() / points.size();
  }
  const SymmetricEigen axes = symmetric_eigen(moment - mean * mean.transpose());
  return axes.values[0] < square(thinness) * moment.trace() &&
         square(mean.dot(axes.vectors.col(0))) < square(grazing) * moment.trace();
}

}  // namespace

Vector3 Scan::direction(double angle) const {
  const double level = std::cos(elevation);
  return {level * std::cos(angle), level * std::sin(angle), std::sin(elevation)};
}

Beam Scan::beam_at(double angle) const {
  const Beam outside{angle, 0, false};
  if (beams.empty()) return outside;
  const double start = beams.front().angle - spacing / 2;
  angle -= 2 * pi * std::floor((angle - start) / (2 * pi));
  const auto beam = std::ranges::lower_bound(beams, angle - spacing / 2, {}, &Beam::angle);
  return beam == beams.end() ? outside : *beam;
}

double Scan::range_towards(const Vector3& point) const {
  if (!cloud) return beam_at(std::atan2(point.y(), point.x())).range;
  const Vector3 beam = cloud->nearest_beam(point);
  const double same_way = degree + 3 * spacing;  // No two sweeps have quite the same beams.
  return (beam.normalized() - point.normalized()).norm() < same_way ? beam.norm() : infinity;
}

std::vector<Vector3> Scan::points(std::size_t most) const {
  if (cloud) return cloud->points(most);
  std::vector<Vector3> returns;
  for (const Beam& beam : beams) {
    if (std::isfinite(beam.range)) returns.push_back(point(beam));
  }
  return thinned(returns, most);
}

Scan scan_from_cloud(std::span<const Vector3> points, std::optional<BeamRange> searched) {
  std::vector<Vector3> returns;
  std::ranges::copy_if(points, std::back_inserter(returns), is_return);
  returns = thinned(returns, most_cloud_points);
  if (returns.size() < 2 || is_one_layer(returns)) return scan_from_points(points, searched);
  if (searched) throw InputError("a range of beams cannot be chosen in a 3D lidar's cloud");
  auto cloud = std::make_shared<const Cloud>(returns);
  return {.spacing = cloud->spacing(), .cloud = std::move(cloud)};
}

Scan scan_from_ranges(double angle_min, double angle_increment, std::span<const double> ranges,
                      std::optional<BeamRange> searched, double elevation) {
  check_size(ranges.size(), searched);
  check_elevation(elevation);
  const double sweep = std::abs(angle_increment) * static_cast<double>(ranges.size() - 1);
  if (!(sweep > least_sweep && sweep < max_sweep && std::abs(angle_min) < max_first_angle)) {
    throw InputError(
        "{} beams from {:g} rad in steps of {:g} rad sweep {:.0f}°. Angles are in radians",
        ranges.size(), angle_min, angle_increment, sweep / degree);
  }
  Scan scan{{}, std::abs(angle_increment), elevation};
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    scan.beams.push_back({angle_min + angle_increment * static_cast<double>(i),
                          ranges[i] >= shortest_range ? ranges[i] : infinity,
                          is_searched(i, searched)});
  }
  if (angle_increment < 0) std::ranges::reverse(scan.beams);
  move_seam(scan);
  return scan;
}

Scan scan_from_points(std::span<const Vector3> points, std::optional<BeamRange> searched) {
  check_size(points.size(), searched);
  std::vector<Beam> beams;
  std::vector<double> elevations;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double range = points[i].norm();
    if (!std::isfinite(range) || range < shortest_range) continue;
    beams.push_back({std::atan2(points[i].y(), points[i].x()), range, is_searched(i, searched)});
    elevations.push_back(std::asin(points[i].z() / range));
  }
  if (beams.size() < 2) throw InputError("the scan has fewer than 2 points with a return");
  std::ranges::stable_sort(beams, {}, &Beam::angle);

  std::vector<double> gaps = differences(values_of(beams, &Beam::angle));
  gaps.insert(gaps.begin(), beams.front().angle + 2 * pi - beams.back().angle);
  start_at(beams, static_cast<std::size_t>(std::ranges::max_element(gaps) - gaps.begin()));
  const double spread = quantile(elevations, 0.95) - quantile(elevations, 0.05);
  if (spread > layer_thickness) {
    throw InputError(
        "the points spread over {:.1f}° of elevation, so they are not one layer in the laser's own "
        "frame. Save a 2D scan in that frame, with z up",
        spread / degree);
  }
  Scan scan{{}, std::max(median(gaps), 2 * pi / max_scan_beams), median(elevations)};
  check_elevation(scan.elevation);
  scan.beams = with_no_returns(beams, scan.spacing);
  move_seam(scan);
  return scan;
}

}  // namespace rigscope
