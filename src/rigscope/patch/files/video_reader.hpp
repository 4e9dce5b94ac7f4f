#pragma once

#include "rigscope/patch/files/track_patches.hpp"

namespace rigscope::patch {

/// Reads both channels in step, one frame at a time. Throws InputError, naming the files, for one
/// that cannot be read, for unequal sizes, and when one channel ends before the other.
[[nodiscard]] FrameSource open_video(const VideoFiles& video);

}  // namespace rigscope::patch
