#pragma once

#include "rigscope/image/image.hpp"

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace rigscope {

/// True for the extensions of common video containers.
[[nodiscard]] bool is_video_file(const std::string& path);

/// True for the extensions of the image formats that can be read.
[[nodiscard]] bool is_image_file(const std::string& path);

/// Frames from image files or from one video, read one at a time.
///
///     FrameSequence frames(expand_pattern("left/*.png"));
///     while (frames.advance()) { use(frames.grey()); }
class FrameSequence {
 public:
  /// Image files in order, or one video. Throws InputError when the video cannot be opened.
  explicit FrameSequence(std::vector<std::string> files);
  FrameSequence(FrameSequence&&) noexcept;
  FrameSequence& operator=(FrameSequence&&) noexcept;
  FrameSequence(const FrameSequence&) = delete;
  FrameSequence& operator=(const FrameSequence&) = delete;
  ~FrameSequence();

  /// Moves to the next frame (at first, to frame 0). False at the end.
  bool advance();
  /// The current frame. Throws InputError, naming it, when it cannot be decoded; the sequence can
  /// still advance.
  [[nodiscard]] GreyImage grey() const;
  [[nodiscard]] FloatImage full_depth() const;
  /// The current file, or "VIDEO frame N", for messages.
  [[nodiscard]] std::string frame_name() const;
  /// How many frames the video's time stamps say were dropped just before the current one.
  [[nodiscard]] int dropped_before() const;

  [[nodiscard]] bool is_video() const { return video_ != nullptr; }
  /// The image files, or the one video file.
  [[nodiscard]] const std::vector<std::string>& files() const { return files_; }
  /// The number of frames. For a video it is the container's claim, which may be wrong or 0.
  [[nodiscard]] std::size_t size() const;
  /// A video's frame rate.
  [[nodiscard]] std::optional<double> rate_hz() const;

 private:
  struct Video;
  std::vector<std::string> files_;
  std::unique_ptr<Video> video_;
  std::size_t frames_entered_ = 0;
};

}  // namespace rigscope
