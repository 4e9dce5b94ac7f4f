#pragma once

#include "rigscope/patch/files/track_patches.hpp"

namespace rigscope::patch {

/// Reads both channels in step, one frame at a time. Throws InputError, naming the files, for one
/// that cannot be read, for unequal sizes, and when one channel ends before the other. Rotation
/// tags count as they did when the `camera` was calibrated.
[[nodiscard]] FrameSource open_video(const VideoFiles& video, const std::optional<Camera>& camera);

}  // namespace rigscope::patch
