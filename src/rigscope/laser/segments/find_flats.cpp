#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/segments/flats.hpp"

namespace rigscope::laser {
namespace {

// Lengths in short sides of the panel. Nothing here depends on the order or pattern of the beams.
constexpr double cube_size = 1.0 / 12;  ///< The search sees one mean point in each cube.
constexpr double seed_spacing = 1.0 / 3;
constexpr double seed_reach = 0.7;        ///< Must span two rings.
constexpr double plane_tolerance = 0.04;  ///< m, for the means of cubes.
/// Cosine. Any single ring lies in a plane that the lidar sees edge on.
constexpr double least_facing = 0.25;
constexpr std::size_t fewest_cubes = 10;

struct Disc {
  Vector3 centre;
  Vector3 normal;

  [[nodiscard]] bool holds(const Vector3& point, double tolerance = plane_tolerance) const {
    return std::abs(normal.dot(point - centre)) < tolerance;
  }
  [[nodiscard]] bool faces_lidar() const {
    return std::abs(normal.dot(centre)) > least_facing * centre.norm();
  }
};

std::int64_t cube_of(const Vector3& point, double size) {
  constexpr std::int64_t side = 1 << 20;  // Cubes along each axis: far more than are in reach.
  const Vector3 cube = (point / size).array().floor();
  return (std::llround(cube.x()) * side + std::llround(cube.y())) * side + std::llround(cube.z());
}

std::vector<Vector3> cube_means(const Cloud& cloud, double size, double reach) {
  std::unordered_map<std::int64_t, std::size_t> places;
  std::vector<Eigen::Vector4d> sums;
  for (const Vector3& point : cloud.points()) {
    if (point.norm() > reach) continue;
    const auto [place, is_new] = places.try_emplace(cube_of(point, size), sums.size());
    if (is_new) sums.emplace_back(0, 0, 0, 0);
    sums[place->second] += point.homogeneous();
  }
  return values_of(sums, [](const Eigen::Vector4d& sum) -> Vector3 { return sum.hnormalized(); });
}

/// The plane through a seed that holds most of its neighbours, by RANSAC.
std::optional<Disc> plane_at(const PointIndex& cubes, const Vector3& seed, double reach,
                             Random& random) {
  constexpr int tries = 20;            // Finds a plane with half of the points 997 times in 1000.
  constexpr double least_share = 0.3;  // At a corner of the board, with a wall close behind.
  constexpr double least_area = 0.05;  // Of reach², spanned by three points that are not in line.
  const auto near = values_of(cubes.within(seed, reach), [&](std::size_t i) { return cubes[i]; });
  std::optional<Disc> best;
  double most = std::max<double>(fewest_cubes, least_share * static_cast<double>(near.size()));
  for (int k = 0; k < tries && most <= static_cast<double>(near.size()); ++k) {
    const Vector3 first = near[random.index(near.size())] - seed;
    const Vector3 area = first.cross(near[random.index(near.size())] - seed);
    const Disc disc{seed, area.normalized()};
    if (area.norm() < least_area * square(reach) || !disc.faces_lidar()) continue;
    const auto count = std::ranges::count_if(near, [&](auto& point) { return disc.holds(point); });
    if (static_cast<double>(count) < most) continue;
    most = static_cast<double>(count + 1);
    best = disc;
  }
  return best;
}

/// Moves a disc to the middle of the points in its plane, and marks them. True if the plane ends
/// within the disc, as a wall's does not. Arms, a stand or a wall that it cuts are too thin to
/// count.
bool settles(const PointIndex& cubes, double radius, Disc& disc, std::vector<bool>& seen) {
  constexpr int steps = 4;        // From a corner of the board to its middle.
  constexpr double collar = 1.4;  // Radii. The ring out to here has the disc's own area.
  constexpr double ends = 0.3, goes_on = 0.6;  // Points in that ring, for each in the disc.
  double share = 0;
  for (int step = 0; step < steps; ++step) {
    Eigen::Matrix4d sums = Eigen::Matrix4d::Zero();
    double outside = 0;
    for (const std::size_t i : cubes.within(disc.centre, collar * radius)) {
      const Vector3 point = cubes[i];
      if (!disc.holds(point)) continue;
      if ((point - disc.centre).norm() > radius) {
        ++outside;
        continue;
      }
      seen[i] = true;
      sums.noalias() += point.homogeneous().eval() * point.homogeneous().eval().transpose();
    }
    if (sums(3, 3) < fewest_cubes) return false;
    share = outside / sums(3, 3);
    sums *= 1 / sums(3, 3);
    disc.centre = sums.col(3).head<3>();
    disc.normal =
        symmetric_eigen(sums.topLeftCorner<3, 3>() - disc.centre * disc.centre.transpose())
            .vectors.col(0);
    if (step > 0 && share > goes_on) return false;
  }
  return share < ends && disc.faces_lidar();
}

/// The disc's points at full resolution. Nothing if beams pass through it, as between legs.
std::optional<Segment> solid_flat(const Cloud& cloud, const Disc& disc, double radius,
                                  const Panel& panel) {
  // In standard deviations of the piece: a rectangle's sides are at 1.73, and its corners at 2.45.
  constexpr double core = 1.5, past_corners = 2.7, around = 3.5;
  constexpr double most_holes = 0.2;             // Of the beams in its core.
  constexpr std::array most_attached{0.2, 0.4};  // Of those around it: wholly, or mostly free.
  const std::vector<Vector3> near = cloud.around(disc.centre, 1.5 * radius);
  std::vector<Vector3> on_disc;
  std::ranges::copy_if(near, std::back_inserter(on_disc), [&](const Vector3& point) {
    return disc.holds(point, flat_thickness) && (point - disc.centre).norm() < radius;
  });
  std::optional<Segment> piece = fit_flat(std::move(on_disc), panel);
  if (!piece) return std::nullopt;
  const Vector3& normal = piece->flat->normal;
  const Vector3 middle = piece->middle();
  const Vector3 along = (piece->ends[1] - middle).normalized();
  Vector2 in_core = Vector2::Zero(), outside = Vector2::Zero();  // Beams, and those going on.
  for (const Vector3& point : near) {
    const Vector3 place = point * (normal.dot(middle) / normal.dot(point)) - middle;
    const double distance = Vector2(along.dot(place), normal.cross(along).dot(place))
                                .cwiseQuotient(piece->flat->spread)
                                .norm();
    const Vector2 beam(1, normal.dot(point - middle) > flat_thickness ? 1 : 0);
    if (distance < core) in_core += beam;
    if (distance > past_corners && distance < around) outside += beam;
  }
  if (in_core[1] > most_holes * in_core[0]) return std::nullopt;
  for (std::size_t k = 0; k < 2; ++k)
    piece->open[k] = outside[0] - outside[1] <= most_attached[k] * outside[0];
  return piece;
}

}  // namespace

std::vector<Segment> find_flats(const Cloud& cloud, const Panel& panel, double distance) {
  constexpr double least_offset = 2;            // m. The lidar may be this far behind the camera.
  constexpr double loose = 1.15, growth = 1.5;  // Of the discs tried, from the panel's diagonal up.
  const double side = panel.short_side();
  const double range_of_sizes = panel.outer_half.norm() / panel.inner_half.norm();
  const int sizes = 1 + static_cast<int>(std::ceil(std::log(range_of_sizes) / std::log(growth)));
  const std::vector<Vector3> means =
      cube_means(cloud, cube_size * side, distance + std::max(distance, least_offset));
  if (means.size() < fewest_cubes) return {};
  const PointIndex cubes(means);
  Random random(1);
  std::vector<bool> seen(means.size());
  std::unordered_map<std::int64_t, bool> seeded;
  std::vector<Segment> flats;
  for (std::size_t i = 0; i < means.size(); ++i) {
    if (seen[i] || std::exchange(seeded[cube_of(means[i], seed_spacing * side)], true)) continue;
    const std::optional<Disc> start = plane_at(cubes, means[i], seed_reach * side, random);
    for (int size = 0; start && size < sizes; ++size) {
      const double half = panel.inner_half.norm() * std::pow(growth, size);
      Disc disc = *start;
      if (!settles(cubes, loose * half, disc, seen)) continue;
      const auto is_same = [&](const Segment& known) {
        constexpr double same_angle = 10 * degree;
        return (known.middle() - disc.centre).norm() < seed_spacing * side &&
               std::abs(known.flat->normal.dot(disc.normal)) > std::cos(same_angle);
      };
      if (std::ranges::any_of(flats, is_same)) break;
      if (auto flat = solid_flat(cloud, disc, loose * half, panel))
        flats.push_back(std::move(*flat));
      break;
    }
  }
  return flats;
}

}  // namespace rigscope::laser
