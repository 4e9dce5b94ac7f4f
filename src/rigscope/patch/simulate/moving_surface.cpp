#include "rigscope/patch/simulate/moving_surface.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/random.hpp"
#include "rigscope/patch/option_declarations.hpp"

namespace rigscope::patch {
namespace {

constexpr int lattice_side = 256;          // a power of two
constexpr double mean_brightness = 30000;  // counts: about half the 16-bit scale
constexpr double most_count = 65535;
constexpr double bar_distance = 0.6;  // of the surface's

std::array<double, 4> spline_weights(double f) {
  const double g = 1 - f;
  return {g * g * g / 6, 2.0 / 3 - f * f * (1 - f / 2), 2.0 / 3 - g * g * (1 - g / 2),
          f * f * f / 6};
}

float to_count(double value, double least) {
  return static_cast<float>(std::clamp(std::round(value), least, most_count));
}

void check(const SurfaceScene& scene) {
  check_options(scene);
  const double nearest = scene.distance + std::min(0.0, scene.translation.z());
  const double farthest = scene.distance + std::max(0.0, scene.translation.z());
  if (!(nearest > 10 * scene.relief && nearest > 0)) {
    throw InputError(
        "the surface must stay in front of the camera, by at least ten times its relief");
  }
  if (farthest / scene.range_scale > most_count) {
    throw InputError("the surface is too far away for 16-bit range at this range scale");
  }
  constexpr double most_obliquity = 80 * degree;  // nearer the horizon, the texture aliases
  const double half_view =
      std::atan(std::hypot(scene.width, scene.height) / 2 / scene.focal_length);
  if (!(std::acos(exp_rotation(scene.rotation)(2, 2)) + half_view < most_obliquity)) {
    throw InputError(
        "the surface would be seen almost edge-on: tilt it less, or lengthen the focal length");
  }
}

}  // namespace

MovingSurface::MovingSurface(const SurfaceScene& scene)
    : scene_(scene), lattice_(lattice_side * lattice_side) {
  check(scene);
  camera_.name = "range";
  camera_.lens = {scene.width,
                  scene.height,
                  scene.focal_length,
                  scene.focal_length,
                  (scene.width - 1) / 2.0,
                  (scene.height - 1) / 2.0};
  Random random(scene.seed);
  for (float& value : lattice_) value = static_cast<float>(random.normal());
}

double MovingSurface::progress(int frame) const {
  return frame / std::max(1.0, scene_.frames - 1.0);
}

Pose MovingSurface::camera_from_surface(int frame) const {
  return {exp_rotation(progress(frame) * scene_.rotation),
          Vector3(0, 0, scene_.distance) + progress(frame) * scene_.translation};
}

Vector3 MovingSurface::ray(const Vector2& pixel) const {
  const Lens& lens = camera_.lens;
  return {(pixel.x() - lens.cx) / lens.fx, (pixel.y() - lens.cy) / lens.fy, 1};
}

// A cubic B-spline through random values: smooth, known at every point, and of unit variance.
double MovingSurface::pattern(double x, double y, double grain_px, int layer) const {
  constexpr double spline_sd = 151.0 / 315;
  constexpr int mask = lattice_side - 1;
  const double scale = scene_.focal_length / (scene_.distance * grain_px);
  const double u = x * scale + 83.3 * layer;
  const double v = y * scale + 57.7 * layer;
  const auto column = static_cast<std::int64_t>(std::floor(u));
  const auto row = static_cast<std::int64_t>(std::floor(v));
  const auto across = spline_weights(u - static_cast<double>(column));
  const auto down = spline_weights(v - static_cast<double>(row));
  double sum = 0;
  for (int j = 0; j < 4; ++j) {
    const float* line = &lattice_[((row + j) & mask) * lattice_side];
    sum +=
        down[j] * (across[0] * line[column & mask] + across[1] * line[(column + 1) & mask] +
                   across[2] * line[(column + 2) & mask] + across[3] * line[(column + 3) & mask]);
  }
  return sum / spline_sd;
}

double MovingSurface::brightness(double x, double y) const {
  return mean_brightness + scene_.texture * (0.8 * pattern(x, y, 2, 0) + 0.6 * pattern(x, y, 5, 1));
}

double MovingSurface::depth(const Vector3& ray, const Pose& surface_from_camera) const {
  constexpr double relief_grain = 4;   // px
  constexpr int most_steps = 30;       // only a ray that grazes the relief takes many
  constexpr double precision = 1e-7;   // of the distance: far below a count
  constexpr double least_slope = 0.3;  // of the plane's; bounds a step
  const Vector3& origin = surface_from_camera.translation;
  const Vector3 direction = surface_from_camera.rotation * ray;
  const auto gap = [&](double z) {
    const Vector3 point = origin + z * direction;
    return point.z() - scene_.relief * pattern(point.x(), point.y(), relief_grain, 2);
  };
  double z = -origin.z() / direction.z();
  if (scene_.relief == 0) return z;
  // The secant method, its slope kept positive so that it finds a face that the camera sees.
  double slope = direction.z();
  double error = gap(z);
  for (int i = 0; i < most_steps && std::abs(error) > precision * scene_.distance; ++i) {
    const double step = -error / slope;
    const double next = gap(z += step);
    slope = std::max((next - error) / step, least_slope * direction.z());
    error = next;
  }
  return z;
}

double MovingSurface::bar_edge(int frame) const {
  return progress(frame) * (scene_.width + scene_.occluder + 1) - scene_.occluder - 1;
}

SurfaceFrame MovingSurface::render(int frame) const {
  SurfaceFrame out{{scene_.width, scene_.height}, {scene_.width, scene_.height}};
  const Pose surface_from_camera = camera_from_surface(frame).inverse();
  const double gain = 1 + progress(frame) * (scene_.last_gain - 1);
  const double left = bar_edge(frame);
  const double metres_per_px = scene_.distance / scene_.focal_length;
  parallel_for(scene_.height, [&](std::size_t row) {
    const int y = static_cast<int>(row);
    Random random(scene_.seed, (static_cast<std::uint64_t>(frame + 1) << 16) + row);
    for (int x = 0; x < scene_.width; ++x) {
      const Vector3 direction = ray(Vector2(x, y));
      double z = depth(direction, surface_from_camera);
      const Vector3 point = surface_from_camera * (z * direction);
      double value = brightness(point.x(), point.y());
      // A pixel on the bar's edge mixes both ranges, as a time-of-flight camera's does.
      const double covered = std::min(x + 0.5, left + scene_.occluder) - std::max(x - 0.5, left);
      if (covered > 0) {
        z += covered * (bar_distance * scene_.distance - z);
        value += covered *
                 (1.2 * brightness((x - left + 300) * metres_per_px, y * metres_per_px) - value);
      }
      const double range = z * (scene_.along_ray ? direction.norm() : 1) / scene_.range_scale;
      out.intensity(x, y) = to_count(random.normal(gain * value, scene_.intensity_noise), 0);
      out.range(x, y) = to_count(random.normal(range, scene_.range_noise), 1);
      if ((scene_.holes > 0 && random.uniform() < scene_.holes) || range > most_count)
        out.range(x, y) = 0;
    }
  });
  return out;
}

TruePoint MovingSurface::follow(const Vector2& first_pixel, int frame) const {
  const Pose surface_from_first = camera_from_surface(0).inverse();
  const Vector3 direction = ray(first_pixel);
  const Vector3 position =
      camera_from_surface(frame) *
      (surface_from_first * (depth(direction, surface_from_first) * direction));
  const Vector2 pixel = project(camera_.lens, position);
  const bool inside =
      pixel.minCoeff() >= 0 && pixel.x() <= scene_.width - 1 && pixel.y() <= scene_.height - 1;
  const bool hidden = pixel.x() > bar_edge(frame) && pixel.x() < bar_edge(frame) + scene_.occluder;
  return {pixel, position, inside && !hidden};
}

std::vector<Vector2> MovingSurface::grid(int spacing, int margin) const {
  std::vector<Vector2> points;
  for (int y = margin; y < scene_.height - margin; y += spacing) {
    for (int x = margin; x < scene_.width - margin; x += spacing) points.emplace_back(x, y);
  }
  return points;
}

}  // namespace rigscope::patch
