#pragma once

#include "rigscope/camera/detect/spots.hpp"

namespace rigscope::camera {

/// A pixel that stands out from its neighbourhood.
struct SpotSeed {
  int x = 0;
  int y = 0;
  int contrast = 0;        ///< Against the opposite extreme within about 12 pixels.
  int least_contrast = 0;  ///< What a spot needs to stand out from this image's noise.
};

/// The one pass over all pixels that find_spots makes: at most a few hundred seeds, strongest
/// first.
[[nodiscard]] std::vector<SpotSeed> find_spot_seeds(const GreyImage& image,
                                                    const SpotOptions& options,
                                                    const std::optional<Window>& window);

}  // namespace rigscope::camera
