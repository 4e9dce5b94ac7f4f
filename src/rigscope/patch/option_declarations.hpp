#pragma once

#include "rigscope/core/options.hpp"
#include "rigscope/patch/files/track_patches.hpp"
#include "rigscope/patch/options.hpp"
#include "rigscope/patch/simulate/moving_surface.hpp"

namespace rigscope::patch {

void declare(OptionSet& set, TrackOptions& options);
/// Those and the others, apart from the files.
void declare(OptionSet& set, PatchJob& job);
void declare(OptionSet& set, SurfaceScene& scene);

}  // namespace rigscope::patch
