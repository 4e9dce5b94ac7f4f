#pragma once

#include <optional>
#include <vector>

#include "rigscope/core/pose.hpp"
#include "rigscope/image/image.hpp"

namespace rigscope {

enum class Polarity { bright, dark };

/// Why a spot that was being followed could not be measured in an image.
enum class SpotFault { none, not_converged, too_faint, not_round, at_edge };

/// Something in one image that may be a marker.
struct Spot {
  Vector2 pixel = Vector2::Zero();
  double variance_px2 = 0;  ///< On one axis, from the image's noise; 0 when unknown.
  double contrast = 0;      ///< Grey levels against its surroundings; 0 when unknown.
  double radius_px = 0;
  int marker = -1;  ///< Which marker it is, if a table says so.
  /// The same number in each of a camera's frames for as long as the spot is followed; −1 for a
  /// spot that is not, which also leaves the fields below unknown.
  int trail = -1;
  double roundness = 0;  ///< From 0 to 1: how well a sphere explains it and its surroundings.
  double level = 0;      ///< Its own grey level.
  Polarity polarity = Polarity::bright;
  bool is_fixed = false;              ///< It is part of the still background.
  SpotFault fault = SpotFault::none;  ///< With a fault, `pixel` is only where it was expected.
  bool has_travelled = false;         ///< By several times its size, over several frames.
};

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
