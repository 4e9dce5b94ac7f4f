#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/image/frame_matching.hpp"
#include "rigscope/image/frames.hpp"

namespace rigscope {

/// Several cameras' frames, one instant at a time. A frame that is missing or unreadable leaves a
/// hole, which is named in the warnings; it never moves the camera's later frames.
class FrameSets {
 public:
  /// `keep_gaps` is as for match_frames. Throws InputError for sources that cannot be paired.
  explicit FrameSets(const std::vector<CameraSource>& sources, bool keep_gaps = false);
  /// For a caller that goes by each frame's own time: videos may then differ in rate and length.
  struct OwnTimes {};
  FrameSets(const std::vector<CameraSource>& sources, OwnTimes /*unused*/)
      : FrameSets(sources, true, true) {}
  [[nodiscard]] static bool is_same_rate(double a_hz, double b_hz);

  /// Moves to the next instant (at first, to instant 0). False at the end.
  bool advance();
  /// Decodes the current instant: one image per camera, empty where it has none.
  [[nodiscard]] std::vector<GreyImage> read();
  /// The same, with the caller's way to make an image of a frame.
  [[nodiscard]] std::vector<GreyImage> read(
      const std::function<GreyImage(const FrameSequence&)>& decode);
  /// Notes that the caller could not use a camera's current image, for `cause`.
  void discard(std::size_t camera, const std::string& cause);
  /// Call at the end. Returns the warnings; throws InputError if some camera had no usable image.
  [[nodiscard]] std::vector<std::string> finish() const;

  [[nodiscard]] std::size_t index() const { return entered_ - 1; }
  [[nodiscard]] std::string label() const;
  [[nodiscard]] std::string frame_name(std::size_t camera) const;
  /// The number of instants; only an estimate for videos.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] bool has_video() const;
  /// The videos' frame rate.
  [[nodiscard]] std::optional<double> rate_hz() const { return rate_hz_; }
  [[nodiscard]] const FrameSequence& sequence(std::size_t camera) const {
    return sources_[camera].sequence;
  }
  /// Whether the camera's sequence stands on the current instant.
  [[nodiscard]] bool is_present(std::size_t camera) const { return sources_[camera].present; }
  [[nodiscard]] bool has_ended(std::size_t camera) const { return sources_[camera].ended; }

 private:
  FrameSets(const std::vector<CameraSource>& sources, bool keep_gaps, bool has_own_times);

  /// The first few of what may be very many.
  struct Examples {
    std::vector<std::string> first;
    std::size_t count = 0;
    void add(std::string example);
    [[nodiscard]] std::string text() const;
  };
  struct Source {
    std::string name;
    FrameSequence sequence;
    std::size_t column = 0;  ///< Of image files, in the matching.
    bool present = false;    ///< Whether the sequence stands on the current instant.
    /// Of a video: the instant of the frame it stands on, which after a gap is still to come.
    std::optional<std::size_t> instant;
    bool ended = false;
    std::size_t usable = 0;
    Examples dropped;
    Examples unusable;
  };
  void advance_video(Source& source) const;

  std::vector<Source> sources_;
  FrameMatching matching_;
  std::optional<double> rate_hz_;
  std::size_t entered_ = 0;
  bool has_own_times_;
};

}  // namespace rigscope
