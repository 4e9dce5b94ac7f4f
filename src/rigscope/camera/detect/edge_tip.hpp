#pragma once

#include "rigscope/camera/detect/spots.hpp"

namespace rigscope {

/// Parnian's tip detector, inside a window: a 3 × 3 mean, an unsharp mask and Sobel's gradient;
/// then a threshold that falls from 80% of the strongest edge in steps of 5% until, after opening
/// and closing, an eight-connected boundary encloses something. The spot is the centre of the
/// enclosed shape nearest to the window's centre. It may be bright or dark.
[[nodiscard]] std::optional<Spot> find_tip_by_edges(const GreyImage& image, const Window& window,
                                                    double min_contrast);

}  // namespace rigscope
