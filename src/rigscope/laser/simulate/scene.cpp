#include "rigscope/laser/simulate/scene.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/laser/panel.hpp"

namespace rigscope {
namespace {

struct Ray {
  Vector3 origin;
  Vector3 direction;
};

/// Where a ray enters and leaves a box; it misses if the first is the larger.
std::pair<double, double> through_box(const Ray& ray, const Vector3& low, const Vector3& high) {
  const Vector3 a = (low - ray.origin).cwiseQuotient(ray.direction);
  const Vector3 b = (high - ray.origin).cwiseQuotient(ray.direction);
  return {a.cwiseMin(b).maxCoeff(), a.cwiseMax(b).minCoeff()};
}

/// The distance to an upright cylinder at (x, z).
double to_cylinder(const Ray& ray, double x, double z, double radius) {
  const Vector2 heading(ray.direction.x(), ray.direction.z());
  const Vector2 centre(x - ray.origin.x(), z - ray.origin.z());
  const double along = heading.dot(centre) / heading.squaredNorm();
  const double depth = square(radius) - (centre - along * heading).squaredNorm();
  return depth > 0 && along > 0 ? along - std::sqrt(depth / heading.squaredNorm()) : infinity;
}

struct Hit {
  double range = infinity;
  bool on_board = false;
  bool on_black = false;
};

struct Room {
  const LaserOptions& options;
  Pose camera_from_board;
  Vector2 half = *options.panel_size / 2;
  Pose board_from_camera = camera_from_board.inverse();
  Vector3 person = camera_from_board * Vector3(half.x() + 0.1, 0, 0.3);

  [[nodiscard]] Hit cast(const Ray& ray) const {
    double range = through_box(ray, {-4, -2.5, -2}, {4, 1.6, 6.5}).second;
    const auto [enter, leave] = through_box(ray, {-3.4, -0.6, 5.6}, {-2, 1.6, 6.5});
    if (enter > 0 && enter < leave) range = std::min(range, enter);
    range = std::min(
        {range, to_cylinder(ray, 2.8, 3.5, 0.2), to_cylinder(ray, person.x(), person.z(), 0.17)});

    const Vector3 origin = board_from_camera * ray.origin;
    const Vector3 direction = board_from_camera.rotation * ray.direction;
    const double to_board = -origin.z() / direction.z();
    const Vector2 place = (origin + to_board * direction).head<2>();
    if (!(to_board > 0 && to_board < range && (place.cwiseAbs() - half).maxCoeff() <= 0)) {
      return {range};
    }
    const Board& board = options.board;
    const double column = std::floor(place.x() / board.square_m + (board.columns + 1) / 2.0);
    const double row = std::floor(place.y() / board.square_m + (board.rows + 1) / 2.0);
    const bool on_pattern = column >= 0 && column <= board.columns && row >= 0 && row <= board.rows;
    return {to_board, true, on_pattern && std::fmod(column + row, 2) == 0};
  }
};

Vector3 beam_direction(const SimulatedLaser& laser, double beam, double ring) {
  const Scan layer{.elevation =
                       laser.elevation + (ring - (laser.rings - 1) / 2.0) * laser.ring_spacing};
  return layer.direction(laser.angle_min + beam * laser.angle_increment);
}

Ray beam_ray(const SimulatedLaser& laser, double beam, double ring) {
  return {laser.camera_from_laser.translation,
          laser.camera_from_laser.rotation * beam_direction(laser, beam, ring)};
}

Scan sweep(const Room& room, const SimulatedLaser& laser, const LaserSceneNoise& noise,
           Random& random) {
  constexpr double half_beam_width = 0.4;  // In beams.
  constexpr double edge_step = 0.15;       // m across a beam: more than a slanted surface gives.
  std::vector<double> ranges;
  std::vector<Vector3> points;
  for (int shot = 0; shot < laser.beams * laser.rings; ++shot) {
    const auto [column, row] = std::div(shot, laser.rings);
    const double beam = column + (laser.is_solid_state ? random.uniform(-0.5, 0.5) : 0);
    const double ring = row + (laser.is_solid_state ? random.uniform(-0.5, 0.5) : 0);
    const Hit hit = room.cast(beam_ray(laser, beam, ring));
    double range = hit.range;
    if (noise.mixed_pixels) {
      const double left = room.cast(beam_ray(laser, beam - half_beam_width, ring)).range;
      const double right = room.cast(beam_ray(laser, beam + half_beam_width, ring)).range;
      if (std::abs(left - right) > edge_step) range = left + random.uniform() * (right - left);
    }
    if (hit.on_black)
      range += random.uniform() < noise.black_dropouts ? infinity : noise.black_step_m;
    ranges.push_back(range + random.normal(noise.range_offset_m, noise.range_m));
    if (laser.rings > 1) points.emplace_back(ranges.back() * beam_direction(laser, beam, ring));
  }
  if (laser.rings > 1) return scan_from_cloud(points);
  return scan_from_ranges(laser.angle_min, laser.angle_increment, ranges, {}, laser.elevation);
}

}  // namespace

Matrix3 level_laser_rotation() { return (Matrix3() << 0, -1, 0, 0, 0, -1, 1, 0, 0).finished(); }

LaserScene paper_laser_scene(Random& random) {
  LaserScene scene;
  scene.rig.cameras.push_back({"camera", {1280, 960, 900, 900, 639.5, 479.5}});
  scene.options.board = {9, 9, 0.15};
  scene.options.panel_size = Vector2(1.5, 1.5);
  scene.options.workspace = BoardWorkspace{{-1.2, -0.6, 2}, {1.2, 0.6, 4.5}};
  for (const double side : {-1.0, 1.0}) {
    const bool upside_down = side > 0 && random.uniform() < 0.5;
    const Matrix3 turn = exp_rotation(random_vector(random, 2 * degree));
    const Matrix3 rotation = turn * exp_rotation(side * 10 * degree * Vector3::UnitY()) *
                             level_laser_rotation() *
                             exp_rotation((upside_down ? pi : 0) * Vector3::UnitX());
    const Vector3 position = Vector3(0.5 * side, 0.25, 0.1) + random_vector(random, 0.05);
    scene.lasers.push_back({side < 0 ? "left" : "right", {rotation, position}});
  }
  return scene;
}

LaserScene lidar_scene(SimulatedLidar kind, Random& random) {
  LaserScene scene = paper_laser_scene(random);
  if (kind == SimulatedLidar::none) return scene;
  const Pose mount{exp_rotation(random_vector(random, 2 * degree)) * level_laser_rotation(),
                   Vector3(0, -0.2, -0.1) + random_vector(random, 0.05)};
  scene.lasers = {kind == SimulatedLidar::spinning
                      ? SimulatedLaser{"lidar", mount, -pi, 0.2 * degree, 1800, 0, 16}
                      : SimulatedLaser{"lidar", mount, -35 * degree, 0.35 * degree, 200, 0, 200,
                                       0.35 * degree, true}};
  return scene;
}

std::optional<View> observe_board(const LaserScene& scene, const Pose& camera_from_board,
                                  Random& random) {
  const Board& board = scene.options.board;
  View view;
  for (std::size_t camera = 0; camera < scene.rig.cameras.size(); ++camera) {
    BoardImage image{camera};
    for (int id = 0; id < board.corner_count(); ++id) {
      const auto pixel = scene.rig.cameras[camera].see(camera_from_board * board.corner(id));
      if (!pixel) break;
      image.corners.push_back(
          {id, *pixel + random_vector(random, scene.noise.corner_px).head<2>()});
    }
    if (std::ssize(image.corners) == board.corner_count()) view.images.push_back(std::move(image));
  }
  if (view.images.empty()) return std::nullopt;
  const Room room{scene.options, camera_from_board};
  for (const SimulatedLaser& laser : scene.lasers) {
    view.scans.push_back({laser.name, sweep(room, laser, scene.noise, random)});
  }
  return view;
}

bool is_usable_pose(const LaserScene& scene, const Pose& camera_from_board) {
  const auto sees_panel = [&](const Camera& camera) {
    return std::ranges::all_of(
        rectangle_corners(*scene.options.panel_size / 2),
        [&](const Vector3& corner) { return camera.see(camera_from_board * corner).has_value(); });
  };
  if (std::ranges::none_of(scene.rig.cameras, sees_panel)) return false;
  const Room room{scene.options, camera_from_board};
  return std::ranges::all_of(scene.lasers, [&](const SimulatedLaser& laser) {
    constexpr int enough = 10;  // Beams: a segment's fewest, after its ends are lost.
    int rings_left = std::min(laser.rings, 3);
    for (int ring = 0; ring < laser.rings && rings_left > 0; ++ring) {
      int hits = 0;
      for (int beam = 0; beam < laser.beams && hits < enough; ++beam) {
        hits += room.cast(beam_ray(laser, beam, ring)).on_board ? 1 : 0;
      }
      rings_left -= hits == enough ? 1 : 0;
    }
    return rings_left == 0;
  });
}

Pose random_usable_pose(const LaserScene& scene, Random& random, bool upright) {
  const BoardWorkspace& box = *scene.options.workspace;
  constexpr int max_attempts = 5000;  // Finds a usable thousandth of the poses 99% of the time.
  for (int attempt = 0; attempt < max_attempts; ++attempt) {
    Pose pose;
    for (int k = 0; k < 3; ++k) pose.translation[k] = random.uniform(box.low[k], box.high[k]);
    const double tilt = scene.options.max_tilt * std::sqrt(random.uniform());
    const double axis = random.uniform(0, 2 * pi);
    pose.rotation = exp_rotation(tilt * Vector3(upright ? 0 : std::cos(axis), std::sin(axis), 0));
    if (is_usable_pose(scene, pose)) return pose;
  }
  throw InputError("no pose in the workspace is seen by the camera and crossed by every laser");
}

}  // namespace rigscope
