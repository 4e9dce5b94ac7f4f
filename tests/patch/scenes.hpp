#pragma once

#include <functional>

#include "rigscope/patch/frame.hpp"
#include "rigscope/patch/simulate/moving_surface.hpp"

namespace rigscope::patch {

inline Frame frame_of(const MovingSurface& surface, int index,
                      PerChannel<bool> used = {true, true}) {
  const SurfaceFrame images = surface.render(index);
  return make_frame(used[intensity_channel] ? images.intensity : FloatImage(),
                    used[range_channel] ? images.range : FloatImage(),
                    {surface.scene().range_scale});
}

inline FloatImage paint(int width, int height, const std::function<double(double, double)>& value) {
  FloatImage image(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) image(x, y) = static_cast<float>(value(x, y));
  }
  return image;
}

/// A smooth pattern in closed form that does not repeat nearby.
inline double waves(double x, double y) {
  return std::sin(0.43 * x + 0.11 * y) + std::sin(0.17 * x - 0.49 * y + 1) +
         std::sin(0.29 * x + 0.31 * y + 2) + std::sin(0.07 * x + 0.13 * y);
}

}  // namespace rigscope::patch
