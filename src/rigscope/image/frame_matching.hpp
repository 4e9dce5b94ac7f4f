#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/image/frames.hpp"

namespace rigscope {

/// One instant: which of each camera's files shows it.
struct MatchedFrame {
  std::string label;
  std::vector<std::optional<std::size_t>> files;
};

struct FrameMatching {
  std::vector<MatchedFrame> frames;
  std::vector<std::string> warnings;  ///< They name each missing frame.
};

/// Decides which image files were taken together, from their names:
///  - by the frame number, the last number in a name that rises from file to file;
///  - by the nearest time, when those numbers are time stamps;
///  - by the rest of the name, without the camera's own, when there are no such numbers;
///  - failing those, in order, which needs equal counts and is reported.
/// With `keep_gaps`, numbers that no camera has still get a frame, so that time stays even.
/// Throws InputError when the files cannot be paired.
[[nodiscard]] FrameMatching match_frames(const std::vector<CameraSource>& sources, bool keep_gaps);

}  // namespace rigscope
