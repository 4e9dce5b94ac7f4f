#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/image/board.hpp"
#include "rigscope/image/image.hpp"

namespace rigscope {

struct RenderOptions {
  double noise = 3;      ///< The sensor's standard deviation, in grey levels.
  double blur_px = 0.6;  ///< The lens's, as a Gaussian's deviation; the pixel's area adds to it.
  double marker_radius_m = 0.005;
  double marker_level = 220;
  double background_level = 45;  ///< At the image's centre; it falls towards the corners.
  std::uint64_t seed = 1;
};

/// A fixed bright disc in one camera's image: a lamp or a reflection.
struct Lamp {
  std::size_t camera = 0;
  Vector2 pixel;
  double radius_px = 3;
};

/// Draws what a rig's cameras see, through their distortion, with blur and noise. An image depends
/// only on the seed, the camera and `frame`, and may be drawn from several threads at once.
///
///     const Renderer renderer(make_rig());
///     const std::vector<GreyImage> images = renderer.markers({&tip, 1}, frame);
class Renderer {
 public:
  explicit Renderer(Rig rig, const RenderOptions& options = {},
                    const std::vector<Lamp>& lamps = {});

  /// Spheres at points of the world.
  [[nodiscard]] GreyImage markers(std::size_t camera, std::span<const Vector3> points,
                                  std::size_t frame) const;
  /// The same in every camera.
  [[nodiscard]] std::vector<GreyImage> markers(std::span<const Vector3> points,
                                               std::size_t frame) const;

  /// A board with a white margin of one square, bowed as in Calibration::bow. Its back is blank.
  [[nodiscard]] GreyImage board(std::size_t camera, const Board& board,
                                const Pose& world_from_board, std::size_t frame,
                                const Vector3& bow = Vector3::Zero()) const;

  [[nodiscard]] const Rig& rig() const { return rig_; }

 private:
  [[nodiscard]] Random random_for(std::size_t camera, std::size_t frame) const;
  /// Adds noise to a scene without drawing a random number for every pixel.
  [[nodiscard]] GreyImage expose(const GreyImage& scene, Random& random) const;
  /// Draws a disc whose rim is where `distance_px` (of a pixel from the centre) equals the radius.
  template <class Distance>
  void draw_disc(const Vector2& centre, double radius_px, double level, Distance distance_px,
                 GreyImage& scene) const;

  Rig rig_;
  RenderOptions options_;
  std::vector<GreyImage> backgrounds_;
  std::vector<Raster<Eigen::Vector3f>> corner_rays_;  ///< The unit ray at each pixel corner.
  std::vector<std::int16_t> noise_;
};

}  // namespace rigscope
