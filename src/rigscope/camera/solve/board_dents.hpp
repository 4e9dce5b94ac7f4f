#pragma once

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

// Paper bubbles and printers stretch: on a home-made board each corner is a tenth of a millimetre
// from where it should be, which is often more than a camera's error. Left out of the model, these
// dents bias the lenses by many times their deviations. They are fitted as normal random effects,
// whose size comes from the data, so that they vanish on a perfect board.

/// The dents couple every frame with every other, which costs the cube of their number.
inline constexpr int most_dented_corners = 400;

/// Gives the board dents of zero, unless it has too many corners.
void allow_dents(Bundle& bundle);

/// One Gauss-Newton step in everything, dents included, and then the residuals. `learn_size` also
/// re-estimates how large dents are. Returns by how much the cost fell.
double step_with_dents(Bundle& bundle, double soft_px, bool learn_size);

}  // namespace rigscope::camera
