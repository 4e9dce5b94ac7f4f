#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/image/image.hpp"

namespace rigscope::patch {

/// A rigid surface with random texture and relief before a range camera. The defaults are those of
/// Westfeld and Hempel's SwissRanger SR-3000.
struct SurfaceScene {
  int width = 176;
  int height = 144;
  double focal_length = 200;  ///< px.
  int frames = 30;
  double distance = 2.15;  ///< m, in the first frame.

  double texture = 4000;          ///< The standard deviation of the intensity pattern, in counts.
  double relief = 0.02;           ///< The standard deviation of the height, in metres.
  double intensity_noise = 1000;  ///< Counts.
  double range_noise = 100;       ///< Counts.
  double range_scale = 1e-4;      ///< Metres per count.
  bool along_ray = false;         ///< Range along the ray instead of z-depth.

  /// The steady motion from the first frame to the last, in the camera's frame. The surface turns
  /// about its point on the optical axis.
  Vector3 translation{0.12, -0.05, -0.15};
  Vector3 rotation{0, 0, 0};  ///< Rodrigues vector.

  double last_gain = 1;  ///< How much brighter the last frame is than the first.
  double holes = 0;      ///< The share of range pixels that read 0.
  /// The width in pixels of a bar that crosses the image from left to right, at 60% of the
  /// distance.
  double occluder = 0;
  std::uint64_t seed = 1;
};

/// In whole counts, as a 16-bit file holds them.
struct SurfaceFrame {
  FloatImage intensity;
  FloatImage range;
};

struct TruePoint {
  Vector2 pixel;
  Vector3 position;  ///< In the camera's frame.
  bool visible;      ///< Inside the image and not behind the bar.
};

class MovingSurface {
 public:
  /// Throws InputError for a scene that cannot be drawn.
  explicit MovingSurface(const SurfaceScene& scene);

  [[nodiscard]] const SurfaceScene& scene() const { return scene_; }
  [[nodiscard]] const Camera& camera() const { return camera_; }
  [[nodiscard]] SurfaceFrame render(int frame) const;
  /// Where the surface point seen at `first_pixel` in frame 0 is in `frame`.
  [[nodiscard]] TruePoint follow(const Vector2& first_pixel, int frame) const;
  /// Points `spacing` px apart, at least `margin` px inside the image.
  [[nodiscard]] std::vector<Vector2> grid(int spacing, int margin) const;

 private:
  [[nodiscard]] double progress(int frame) const;
  [[nodiscard]] Pose camera_from_surface(int frame) const;
  [[nodiscard]] Vector3 ray(const Vector2& pixel) const;
  [[nodiscard]] double pattern(double x, double y, double grain_px, int layer) const;
  [[nodiscard]] double brightness(double x, double y) const;
  /// The z-depth at which a ray (x, y, 1) meets the surface.
  [[nodiscard]] double depth(const Vector3& ray, const Pose& surface_from_camera) const;
  /// The bar's left edge, in pixels.
  [[nodiscard]] double bar_edge(int frame) const;

  SurfaceScene scene_;
  Camera camera_;
  std::vector<float> lattice_;
};

}  // namespace rigscope::patch
