#pragma once

#include "rigscope/patch/files/video_files.hpp"

namespace rigscope::patch {

/// Sets the camera of a video that comes from topics, and adds their bags to its lists. Throws
/// InputError if the bag shows that the two topics are not registered.
void add_camera_info(VideoFiles& video);

}  // namespace rigscope::patch
