#pragma once

#include <cstddef>
#include <optional>

#include "rigscope/image/frames.hpp"
#include "rigscope/patch/files/video_files.hpp"

namespace rigscope::patch {

/// Reads both channels in step, one frame at a time.
class VideoReader {
 public:
  /// Throws InputError if the channels have different numbers of frames.
  explicit VideoReader(const VideoFiles& video);

  /// Nothing at the end. Throws InputError, naming the files, for one that cannot be read, for
  /// unequal sizes, and when one channel ends before the other.
  [[nodiscard]] std::optional<PerChannel<FloatImage>> next();

  /// For a video, what its container claims.
  [[nodiscard]] std::size_t size() const { return lead().size(); }
  [[nodiscard]] std::optional<double> rate_hz() const { return lead().rate_hz(); }

 private:
  [[nodiscard]] const FrameSequence& lead() const {
    return sequences_[0] ? *sequences_[0] : *sequences_[1];
  }

  PerChannel<std::optional<FrameSequence>> sequences_;
  std::size_t frames_read_ = 0;
  int width_ = 0;
  int height_ = 0;
};

}  // namespace rigscope::patch
