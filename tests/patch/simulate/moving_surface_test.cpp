#include "rigscope/patch/simulate/moving_surface.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "support/support.hpp"

namespace rigscope::patch {
namespace {

Moments moments_of(const FloatImage& image) {
  return moments(std::vector<double>(image.pixels.begin(), image.pixels.end()));
}

TEST(MovingSurface, APlaneFollowsThePinholeModel) {
  const MovingSurface surface({.frames = 2,
                               .distance = 2,
                               .relief = 0,
                               .range_noise = 0,
                               .along_ray = true,
                               .translation = {0.16, 0, -0.4}});
  const TruePoint point = surface.follow({87.5 + 40, 71.5 - 20}, 1);
  EXPECT_NEAR(point.pixel.x(), 87.5 + 40 * 1.25 + 200 * 0.16 / 1.6, 1e-9);
  EXPECT_NEAR(point.pixel.y(), 71.5 - 20 * 1.25, 1e-9);
  EXPECT_NEAR(surface.render(1).range(0, 0), 16000 * std::hypot(87.5, 71.5, 200) / 200, 0.5);
}

TEST(MovingSurface, PatternsAndNoiseHaveTheStatedSize) {
  const SurfaceFrame noise = MovingSurface({.texture = 0, .relief = 0}).render(0);
  EXPECT_NEAR(moments_of(noise.intensity).sd, 1000, 20);
  EXPECT_NEAR(moments_of(noise.range).sd, 100, 2);
  const SurfaceFrame pattern = MovingSurface({.intensity_noise = 0, .range_noise = 0}).render(0);
  EXPECT_NEAR(moments_of(pattern.intensity).sd, 4000, 400);
  EXPECT_NEAR(moments_of(pattern.range).sd, 200, 30);
}

TEST(MovingSurface, TheTruthAgreesWithThePictures) {
  const MovingSurface surface(
      {.frames = 2, .intensity_noise = 0, .range_noise = 0, .rotation = {0.1, 0.2, 0.3}});
  const SurfaceFrame first = surface.render(0);
  const SurfaceFrame last = surface.render(1);
  int checked = 0;
  for (const Vector2& start : surface.grid(1, 40)) {
    const TruePoint point = surface.follow(start, 1);
    const Eigen::Vector2i pixel = point.pixel.array().round().cast<int>();
    if ((point.pixel - pixel.cast<double>()).norm() > 0.03) continue;
    EXPECT_NEAR(last.intensity(pixel.x(), pixel.y()), first.intensity(start.x(), start.y()), 150);
    EXPECT_NEAR(last.range(pixel.x(), pixel.y()), point.position.z() * 1e4, 8);
    ++checked;
  }
  EXPECT_GT(checked, 5);
}

TEST(MovingSurface, RefusesASceneThatCannotBeDrawn) {
  EXPECT_ERROR(MovingSurface({.translation = {0, 0, -3}}), InputError, "in front of the camera");
  EXPECT_ERROR(MovingSurface({.distance = 10}), InputError, "16-bit");
  EXPECT_ERROR(MovingSurface({.rotation = {1.5, 0, 0}}), InputError, "edge-on");
}

}  // namespace
}  // namespace rigscope::patch
