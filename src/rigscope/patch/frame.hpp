#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "rigscope/core/pose.hpp"
#include "rigscope/image/image.hpp"
#include "rigscope/patch/plane.hpp"

namespace rigscope::patch {

using rigscope::Matrix2;
using rigscope::Vector2;

enum Channel : std::size_t { intensity_channel, range_channel };
inline constexpr std::array<Channel, 2> both_channels{intensity_channel, range_channel};

template <typename Value>
using PerChannel = std::array<Value, 2>;

/// One channel of a frame. It has no levels if the channel was not recorded.
struct Pyramid {
  std::vector<Plane> levels;  ///< Full resolution first, then halved again and again.
  float noise = 0;            ///< A first guess at a pixel's deviation, from this frame alone.
  float least_noise = 0;      ///< What rounding alone causes.
};

/// A pixel's deviation in a square around a point: the frame's, unless it is clearly more there, as
/// where little light returns to a range camera. The finest texture counts as noise too.
[[nodiscard]] float noise_around(const Pyramid& pyramid, const Vector2& point, int side);

/// Intensity in counts and z-depth in metres, pixel for pixel.
struct Frame {
  int width = 0;
  int height = 0;
  PerChannel<Pyramid> channels;

  [[nodiscard]] bool has(Channel channel) const { return !channels[channel].levels.empty(); }
  [[nodiscard]] const Plane& plane(Channel channel, int level = 0) const {
    return channels[channel].levels[level];
  }
  [[nodiscard]] int level_count() const {
    return static_cast<int>(
        channels[has(intensity_channel) ? intensity_channel : range_channel].levels.size());
  }
  [[nodiscard]] bool contains(double x, double y) const {
    return x >= 0 && y >= 0 && x <= width - 1 && y <= height - 1;
  }
};

struct FrameOptions {
  double range_scale = 1;  ///< Metres per count.
  /// For range along the ray: each pixel's z per unit of range. Must outlive the call.
  const FloatImage* depth_per_range = nullptr;
  int search_radius = 64;  ///< px; decides how many levels are built.
};

/// Either image may be empty. Range that is zero, negative or not finite is a hole.
/// Throws InputError if the sizes differ.
[[nodiscard]] Frame make_frame(const FloatImage& intensity, const FloatImage& range,
                               const FrameOptions& options = {});

}  // namespace rigscope::patch
