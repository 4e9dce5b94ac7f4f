#include "rigscope/image/frames.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/frame_reader.hpp"
#include "rigscope/image/opencv_bridge.hpp"

#include <fmt/core.h>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <filesystem>

namespace rigscope {
namespace {

using namespace image;

bool has_extension(const std::string& path, std::initializer_list<std::string_view> extensions) {
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());
  return std::ranges::find(extensions, extension) != extensions.end();
}

std::unique_ptr<FrameReader> open_files(const std::vector<std::string>& files) {
  opencv::prepare();
  const auto video = std::ranges::find_if(files, is_video_file);
  if (video == files.end()) return open_stills(files);
  if (files.size() == 1) return open_video(*video);
  throw InputError(
      "{}: a video is one of {} matching files; name one video, or a pattern that matches only "
      "images",
      *video, files.size());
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

struct FrameSequence::State {
  std::unique_ptr<FrameReader> reader;
  std::size_t frames_entered = 0;
  int turn_deg = 0;  ///< Clockwise.
  cv::Mat current;   ///< Empty until it is asked for.
  std::optional<opencv::GreyLevels> levels;
  bool gave_coarse_range = false;

  const cv::Mat& picture(const std::string& name) {
    if (!current.empty()) return current;
    const cv::Mat stored = reader->picture(name);
    if (turn_deg == 0) return current = stored;
    cv::rotate(stored, current, turn_deg / 90 - 1);  // Its codes count quarter turns from 0.
    return current;
  }
};

FrameSequence::FrameSequence(std::vector<std::string> files, std::unique_ptr<FrameReader> reader)
    : files_(std::move(files)), state_(std::make_unique<State>()) {
  state_->reader = reader ? std::move(reader) : open_files(files_);
}

FrameSequence::FrameSequence(std::vector<std::string> files)
    : FrameSequence(std::move(files), nullptr) {}

FrameSequence FrameSequence::of(const CameraSource& source) {
  FrameSequence sequence(source.files, source.open ? source.open() : nullptr);
  FrameReader& reader = *sequence.state_->reader;
  const int tag = reader.rotation_tag();
  if (tag == 0) return sequence;
  if (!source.as_stored) sequence.state_->turn_deg = tag;
  reader.warnings.push_back(fmt::format(
      "{}: its rotation tag asks for {}° clockwise. {}", source.files.front(), tag,
      source.as_stored ? "The frames were used as stored, as they were for the camera's calibration"
                       : "The frames were turned so, and pixels are those that a viewer shows"));
  return sequence;
}

FrameSequence::FrameSequence(FrameSequence&&) noexcept = default;
FrameSequence& FrameSequence::operator=(FrameSequence&&) noexcept = default;
FrameSequence::~FrameSequence() = default;

bool FrameSequence::advance() {
  if (!state_->reader->advance(state_->frames_entered)) return false;
  state_->current.release();
  ++state_->frames_entered;
  return true;
}

GreyImage FrameSequence::grey() const {
  return opencv::grey_from(state_->picture(frame_name()), state_->levels);
}

ColourImage FrameSequence::colour() const {
  const GreyImage brightness = grey();
  ColourImage image(brightness.width, brightness.height);
  cv::Mat target(image.height, image.width, CV_8UC3, image.pixels.data());
  const cv::Mat& picture = state_->current;
  if (picture.channels() < 3) {
    cv::cvtColor(opencv::view(brightness), target, cv::COLOR_GRAY2RGB);
  } else {
    const cv::Mat bytes = state_->levels ? state_->levels->apply(picture) : picture;
    cv::cvtColor(bytes, target, bytes.channels() == 4 ? cv::COLOR_BGRA2RGB : cv::COLOR_BGR2RGB);
  }
  return image;
}

FloatImage FrameSequence::full_depth() const {
  return opencv::float_from(state_->picture(frame_name()));
}

FloatImage FrameSequence::range() const {
  const std::string name = frame_name();
  const cv::Mat& picture = state_->picture(name);
  const int bits = state_->reader->bits;
  if (picture.depth() == CV_8U && bits > 8) {
    throw InputError(
        "{}: the video has {} bits in a colour format, of which only 8 can be read; save range as "
        "16-bit grey (FFV1, gray16le) or as 16-bit PNG files",
        name, bits);
  }
  state_->gave_coarse_range = picture.depth() == CV_8U && rate_hz();
  return naming(name, [&] { return opencv::range_from(picture, bits); });
}

std::string FrameSequence::frame_name() const {
  const std::size_t index = state_->frames_entered - 1;
  return is_video() ? fmt::format("{} frame {}", files_.front(), index) : files_.at(index);
}

std::vector<std::string> FrameSequence::warnings() const {
  std::vector<std::string> all = state_->reader->warnings;
  if (state_->gave_coarse_range) {
    all.push_back(files_.front() +
                  ": the range video has only 8 bits. If it was made from 16-bit depth, its counts "
                  "are no longer the sensor's; use the original depth");
  }
  return all;
}

std::optional<double> FrameSequence::range_unit_m() const { return state_->reader->range_unit_m; }
std::optional<double> FrameSequence::time_s() const { return state_->reader->time_s; }
int FrameSequence::dropped_before() const { return state_->reader->dropped_before; }
bool FrameSequence::is_video() const { return state_->reader->is_one_file; }
std::size_t FrameSequence::size() const { return state_->reader->size; }
std::optional<double> FrameSequence::rate_hz() const { return state_->reader->rate_hz; }

}  // namespace rigscope
