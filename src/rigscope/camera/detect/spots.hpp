#pragma once

#include <optional>
#include <vector>

#include "rigscope/core/pose.hpp"
#include "rigscope/image/image.hpp"

namespace rigscope {

/// Something in one image that may be a marker.
struct Spot {
  Vector2 pixel = Vector2::Zero();
  double variance_px2 = 0;  ///< On one axis, from the image's noise; 0 when unknown.
  double contrast = 0;      ///< Grey levels against its surroundings; 0 when unknown.
  double radius_px = 0;
  int marker = -1;  ///< Which marker it is, if a table says so.
};

enum class Polarity { bright, dark };

/// A square part of an image. It may reach past the image's edges.
struct Window {
  Vector2 centre;
  double half_px = 0;
};

struct SpotOptions {
  Polarity polarity = Polarity::bright;
  double min_contrast = 20;    ///< Raised automatically in a noisy image.
  double max_radius_px = 0;    ///< 0 takes a twenty-fifth of the image's width, and 20 at least.
  std::size_t max_count = 16;  ///< The strongest are kept.
};

/// The compact spots in the image, or those that reach into `window`, with sub-pixel centroids.
/// A spot cut by the image's edge is left out, since its centroid would be wrong.
[[nodiscard]] std::vector<Spot> find_spots(const GreyImage& image, const SpotOptions& options,
                                           const std::optional<Window>& window = std::nullopt);

}  // namespace rigscope
