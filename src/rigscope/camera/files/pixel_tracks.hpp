#pragma once

#include <string>

#include "rigscope/camera/tracking.hpp"

namespace rigscope {

/// Reads 2D tracks, one row per frame. A column is named for its axis (u and v, or x and y), its
/// camera (by name, or by number from 0 or 1) and, if there are several, its marker, in any order:
/// `u0`, `left.u`, `x_left`, `left.tip.u`. A `t` or `frame` column is optional. Without a header,
/// the columns are u and v for each camera, after an optional time. Empty cells mean not seen.
/// With `trust_labels` false, markers are matched across cameras by geometry instead of by name.
[[nodiscard]] PixelTracks read_pixel_tracks(const std::string& path, const Rig& rig,
                                            bool trust_labels = true);

}  // namespace rigscope
