#include "rigscope/camera/simulate/renderer.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/image/board_pattern.hpp"

namespace rigscope {
namespace {

using namespace image;

constexpr std::size_t noise_samples = 1 << 18;
constexpr float ink_level = 30;
constexpr float paper_level = 215;

std::uint8_t to_level(double level) {
  return static_cast<std::uint8_t>(std::lrint(std::clamp(level, 0.0, 255.0)));
}

GreyImage vignetted(const Lens& lens, double level) {
  GreyImage image(lens.width, lens.height);
  for (int y = 0; y < lens.height; ++y) {
    for (int x = 0; x < lens.width; ++x) {
      const double off_centre =
          square((x - lens.cx) / lens.width) + square((y - lens.cy) / lens.width);
      image(x, y) = to_level(level * (1 - 0.6 * off_centre));
    }
  }
  return image;
}

Raster<Eigen::Vector3f> rays_at_pixel_corners(const Lens& lens) {
  Raster<Eigen::Vector3f> rays(lens.width + 1, lens.height + 1, Eigen::Vector3f::Zero());
  for (int y = 0; y <= lens.height; ++y) {
    for (int x = 0; x <= lens.width; ++x) {
      rays(x, y) = unit_ray(lens, {x - 0.5, y - 0.5}).cast<float>();
    }
  }
  return rays;
}

/// Where each ray meets the bowed board, in squares from the pattern's top left.
Raster<Vector2> board_positions(const Raster<Eigen::Vector3f>& rays, const Board& board,
                                const Vector2& centre, const Pose& board_from_camera,
                                const Vector3& bow) {
  const Vector2 half_grid = board.extent() / 2;
  const Vector3& eye = board_from_camera.translation;
  Raster<Vector2> positions(rays.width, rays.height, Vector2::Constant(missing_value));
  for (std::size_t i = 0; i < rays.pixels.size(); ++i) {
    const Vector3 ray = board_from_camera.rotation * rays.pixels[i].cast<double>();
    if (ray.z() * eye.z() >= 0) continue;
    const Vector2 slope = ray.head<2>() / ray.z();
    const Vector2 flat = eye.head<2>() - eye.z() * slope;
    const Vector2 unit = flat.cwiseQuotient(half_grid).cwiseMin(2).cwiseMax(-2);
    const double height = bow.dot(Vector3(1 - square(unit.x()), 1 - square(unit.y()), unit.prod()));
    positions.pixels[i] = (flat + height * slope) / board.square_m + centre;
  }
  return positions;
}

/// The mean of `level_at` over a pixel, on a Fibonacci lattice: every sample has its own row and
/// column, so a straight edge is resolved to 1/55 pixel.
template <class LevelAt>
float pixel_mean(const std::array<Vector2, 4>& corners, LevelAt level_at) {
  constexpr int samples = 55;
  float sum = 0;
  for (int k = 0; k < samples; ++k) {
    const double u = (k + 0.5) / samples;
    const double v = (k * 34 % samples + 0.5) / samples;
    sum += level_at(Vector2((1 - v) * ((1 - u) * corners[0] + u * corners[1]) +
                            v * ((1 - u) * corners[2] + u * corners[3])));
  }
  return sum / samples;
}

}  // namespace

Renderer::Renderer(Rig rig, const RenderOptions& options, const std::vector<Lamp>& lamps)
    : rig_(std::move(rig)), options_(options) {
  int widest = 0;
  for (const Camera& camera : rig_.cameras) {
    backgrounds_.push_back(vignetted(camera.lens, options.background_level));
    corner_rays_.push_back(rays_at_pixel_corners(camera.lens));
    widest = std::max(widest, camera.lens.width);
  }
  for (const Lamp& lamp : lamps) {
    draw_disc(
        lamp.pixel, lamp.radius_px, 255,
        [&](int x, int y) { return (Vector2(x, y) - lamp.pixel).norm(); },
        backgrounds_.at(lamp.camera));
  }
  Random random(options.seed);
  noise_.resize(noise_samples + widest);
  for (std::int16_t& sample : noise_) {
    sample = static_cast<std::int16_t>(
        std::lrint(std::clamp(random.normal(0, options.noise), -255.0, 255.0)));
  }
}

Random Renderer::random_for(std::size_t camera, std::size_t frame) const {
  return Random(options_.seed, 1 + frame * max_cameras + camera);
}

GreyImage Renderer::expose(const GreyImage& scene, Random& random) const {
  GreyImage image(scene.width, scene.height);
  const int width = scene.width;
  for (int y = 0; y < scene.height; ++y) {
    const std::int16_t* __restrict noise = &noise_[random.index(noise_samples)];
    const std::uint8_t* __restrict in = scene.row(y);
    std::uint8_t* __restrict out = image.row(y);
    for (int x = 0; x < width; ++x) {
      const auto level = static_cast<std::int16_t>(in[x] + noise[x]);
      out[x] = static_cast<std::uint8_t>(std::clamp<std::int16_t>(level, 0, 255));
    }
  }
  return image;
}

template <class Distance>
void Renderer::draw_disc(const Vector2& centre, double radius_px, double level,
                         Distance distance_px, GreyImage& scene) const {
  const double softness = std::sqrt(2 * (square(options_.blur_px) + 1.0 / 12));
  const double reach = 1.6 * radius_px + 3 * softness;  // Off axis, a sphere's image stretches.
  const auto bound = [](double at, int size) {
    return static_cast<int>(std::clamp<double>(at, 0, size));
  };
  for (int y = bound(centre.y() - reach, scene.height);
       y < bound(centre.y() + reach + 1, scene.height); ++y) {
    for (int x = bound(centre.x() - reach, scene.width);
         x < bound(centre.x() + reach + 1, scene.width); ++x) {
      const double distance = distance_px(x, y);
      const double cover = (std::erf((radius_px - distance) / softness) +
                            std::erf((radius_px + distance) / softness)) /
                           2;
      scene(x, y) = to_level(scene(x, y) + cover * (level - scene(x, y)));
    }
  }
}

GreyImage Renderer::markers(std::size_t camera, std::span<const Vector3> points,
                            std::size_t frame) const {
  const Camera& own = rig_.cameras.at(camera);
  const Raster<Eigen::Vector3f>& rays = corner_rays_[camera];
  GreyImage scene = backgrounds_[camera];
  for (const Vector3& point : points) {
    const Vector3 centre = own.camera_from_world * point;
    const double radius_px = own.lens.fx * options_.marker_radius_m / centre.norm();
    const std::optional<Vector2> pixel = own.see(point, -radius_px - 2);
    if (!pixel) continue;
    const Vector3 direction = centre.normalized();
    draw_disc(
        *pixel, radius_px, options_.marker_level,
        [&](int x, int y) {
          const Vector3 ray = (rays(x, y) + rays(x + 1, y + 1)).cast<double>();
          return own.lens.fx * (ray.normalized() - direction).norm();
        },
        scene);
  }
  Random random = random_for(camera, frame);
  return expose(scene, random);
}

std::vector<GreyImage> Renderer::markers(std::span<const Vector3> points, std::size_t frame) const {
  std::vector<GreyImage> images;
  for (std::size_t c = 0; c < rig_.cameras.size(); ++c) images.push_back(markers(c, points, frame));
  return images;
}

GreyImage Renderer::board(std::size_t camera, const Board& board, const Pose& world_from_board,
                          std::size_t frame, const Vector3& bow) const {
  const BoardPattern pattern(board);
  const Pose board_from_camera =
      (rig_.cameras.at(camera).camera_from_world * world_from_board).inverse();
  const bool sees_front = board_from_camera.translation.z() < 0;
  const Raster<Vector2> at =
      board_positions(corner_rays_[camera], board, pattern.size() / 2, board_from_camera, bow);
  const Vector2 far_edge = pattern.size().array() + 1;
  const auto on_paper = [&](const Vector2& p) {
    return p.x() > -1 && p.y() > -1 && p.x() < far_edge.x() && p.y() < far_edge.y();
  };
  FloatImage scene = to_float(backgrounds_[camera]);
  for (int y = 0; y < scene.height; ++y) {
    for (int x = 0; x < scene.width; ++x) {
      const std::array corners{at(x, y), at(x + 1, y), at(x, y + 1), at(x + 1, y + 1)};
      if (std::ranges::none_of(corners, on_paper)) continue;
      const auto level_at = [&, behind = scene(x, y)](const Vector2& p) {
        if (!on_paper(p)) return behind;
        return sees_front && pattern.is_ink(p.x(), p.y()) ? ink_level : paper_level;
      };
      const bool in_one_square = std::ranges::all_of(corners, [&](const Vector2& p) {
        return on_paper(p) && (p.array() + 1).cast<int>().matrix() ==
                                  (corners[0].array() + 1).cast<int>().matrix();
      });
      scene(x, y) = in_one_square && board.kind == BoardKind::squares && !board.charuco
                        ? level_at(corners[0])
                        : pixel_mean(corners, level_at);
    }
  }
  Random random = random_for(camera, frame);
  return expose(to_grey(blurred(scene, options_.blur_px), 0, 255), random);
}

}  // namespace rigscope
