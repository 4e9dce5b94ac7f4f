#pragma once

#include <opencv2/core/mat.hpp>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace rigscope::image {

/// What lies behind a FrameSequence: one kind of source. It fills in the fields that it knows.
class FrameReader {
 public:
  FrameReader() = default;
  FrameReader(const FrameReader&) = delete;
  FrameReader& operator=(const FrameReader&) = delete;
  FrameReader(FrameReader&&) = delete;
  FrameReader& operator=(FrameReader&&) = delete;
  virtual ~FrameReader() = default;

  /// Moves to frame `index`, which is one more than the last. False at the end.
  virtual bool advance(std::size_t index) = 0;
  /// The current frame as stored, with colours in OpenCV's order. Throws InputError.
  virtual cv::Mat picture(const std::string& name) = 0;
  /// Degrees clockwise by which the frames are to be turned for viewing.
  virtual int rotation_tag() { return 0; }

  std::size_t size = 0;
  bool is_one_file = false;
  std::optional<double> rate_hz;
  std::optional<double> time_s;
  std::optional<double> range_unit_m;
  int dropped_before = 0;
  int bits = 0;  ///< Of a sample in the source, where the picture's type does not tell.
  std::vector<std::string> warnings;
};

[[nodiscard]] std::unique_ptr<FrameReader> open_video(const std::string& path);
/// Image files, or the pages of one TIFF.
[[nodiscard]] std::unique_ptr<FrameReader> open_stills(const std::vector<std::string>& files);

}  // namespace rigscope::image
