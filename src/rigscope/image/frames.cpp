#include "rigscope/image/frames.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/opencv_bridge.hpp"

#include <fmt/core.h>
#include <opencv2/videoio.hpp>

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace rigscope {
namespace {

using namespace image;

constexpr double least_gap = 1.7;  ///< Periods: nearly two, since stamps jitter.
constexpr double most_gap = 1e6;   ///< More is a broken stamp.

bool has_extension(const std::string& path, std::initializer_list<std::string_view> extensions) {
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());
  return std::ranges::find(extensions, extension) != extensions.end();
}

}  // namespace

bool is_image_file(const std::string& path) {
  return has_extension(path, {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm",
                              ".pnm", ".pfm", ".exr", ".webp", ".jp2"});
}

bool is_video_file(const std::string& path) {
  return has_extension(path, {".mp4", ".avi", ".mov", ".mkv", ".webm", ".m4v", ".mpg", ".mpeg",
                              ".wmv", ".mts", ".ts", ".h264", ".mjpeg", ".mjpg", ".ogv", ".y4m"});
}

struct FrameSequence::Video {
  cv::VideoCapture capture;
  double rate_hz = 0;
  double time_s = 0;
  int dropped_before = 0;

  cv::Mat picture(const std::string& name) {
    cv::Mat result;
    if (!capture.retrieve(result) || result.empty()) {
      throw InputError("{}: the frame cannot be decoded", name);
    }
    return result;
  }
};

FrameSequence::FrameSequence(std::vector<std::string> files) : files_(std::move(files)) {
  const auto video = std::ranges::find_if(files_, is_video_file);
  if (video == files_.end()) return;
  if (files_.size() > 1) {
    throw InputError(
        "{}: a video is one of {} matching files; name one video, or "
        "a pattern that matches only images",
        *video, files_.size());
  }
  opencv::prepare();
  video_ = std::make_unique<Video>();
  // An absolute path keeps FFmpeg from taking a name with a colon for a protocol.
  if (!video_->capture.open(std::filesystem::absolute(*video).string(), cv::CAP_FFMPEG)) {
    throw InputError("{}: not a readable video", *video);
  }
  video_->capture.set(cv::CAP_PROP_ORIENTATION_AUTO, 0);
  video_->rate_hz = video_->capture.get(cv::CAP_PROP_FPS);
}

FrameSequence::FrameSequence(FrameSequence&&) noexcept = default;
FrameSequence& FrameSequence::operator=(FrameSequence&&) noexcept = default;
FrameSequence::~FrameSequence() = default;

bool FrameSequence::advance() {
  if (video_ ? !video_->capture.grab() : frames_entered_ >= files_.size()) return false;
  if (video_) {
    const double time_s = video_->capture.get(cv::CAP_PROP_POS_MSEC) / 1000;
    const double periods = (time_s - video_->time_s) * video_->rate_hz;
    const bool gap = frames_entered_ > 0 && periods > least_gap && periods < most_gap;
    video_->dropped_before = gap ? static_cast<int>(std::lround(periods)) - 1 : 0;
    // Frames flushed from the decoder at the end carry the stamp 0.
    video_->time_s =
        time_s > 0 || frames_entered_ == 0 ? time_s : video_->time_s + 1 / video_->rate_hz;
  }
  ++frames_entered_;
  return true;
}

GreyImage FrameSequence::grey() const {
  return video_ ? opencv::grey_from(video_->picture(frame_name()))
                : read_grey_image(files_.at(frames_entered_ - 1));
}

FloatImage FrameSequence::full_depth() const {
  return video_ ? opencv::float_from(video_->picture(frame_name()))
                : read_float_image(files_.at(frames_entered_ - 1));
}

std::string FrameSequence::frame_name() const {
  return video_ ? fmt::format("{} frame {}", files_.front(), frames_entered_ - 1)
                : files_.at(frames_entered_ - 1);
}

int FrameSequence::dropped_before() const { return video_ ? video_->dropped_before : 0; }

std::size_t FrameSequence::size() const {
  if (!video_) return files_.size();
  const double claimed = video_->capture.get(cv::CAP_PROP_FRAME_COUNT);
  return claimed > 0 && claimed < 1e12 ? static_cast<std::size_t>(claimed) : 0;
}

std::optional<double> FrameSequence::rate_hz() const {
  if (video_ && video_->rate_hz > 0 && std::isfinite(video_->rate_hz)) return video_->rate_hz;
  return std::nullopt;
}

}  // namespace rigscope
