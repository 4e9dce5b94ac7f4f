#include <fmt/core.h>
#include <opencv2/core/version.hpp>
#include <opencv2/videoio.hpp>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/frame_reader.hpp"
#include "rigscope/image/program_output.hpp"

namespace rigscope::image {
namespace {

constexpr double least_gap = 1.7;          ///< Periods: nearly two, since stamps jitter.
constexpr double most_gap = 1e6;           ///< More is a broken stamp.
constexpr double stamp_rounding_s = 2e-3;  ///< Matroska rounds stamps to milliseconds.

/// Every frame's time from the start, in order; empty without ffprobe.
std::vector<double> probed_stamps(const std::string& path) {
  ProgramOutput probe({"ffprobe", "-v", "quiet", "-select_streams", "v:0", "-show_entries",
                       "packet=pts_time,flags", "-of", "csv=p=0", path});
  std::vector<double> stamps;
  for (const std::string& line : split(probe.read_all(), '\n')) {
    const std::optional<double> stamp = parse_number(line.substr(0, line.find(',')));
    const bool is_discarded = line.find('D') != std::string::npos;
    if (stamp && !is_discarded) stamps.push_back(*stamp);
  }
  std::ranges::sort(stamps);
  const double start = stamps.empty() ? 0 : stamps.front();
  for (double& stamp : stamps) stamp -= start;
  return stamps;
}

class VideoReader : public FrameReader {
 public:
  // An absolute path keeps FFmpeg from taking a name with a colon for a protocol.
  explicit VideoReader(const std::string& path)
      : name_(path), path_(std::filesystem::absolute(path)) {
    if (!capture_.open(path_, cv::CAP_FFMPEG)) throw InputError("{}: not a readable video", path);
    capture_.set(cv::CAP_PROP_ORIENTATION_AUTO, 0);
    is_one_file = true;
    const double rate = capture_.get(cv::CAP_PROP_FPS);
    if (rate > 0 && std::isfinite(rate)) rate_hz = rate;
    const double claimed = capture_.get(cv::CAP_PROP_FRAME_COUNT);
    size = claimed > 0 && claimed < 1e12 ? static_cast<std::size_t>(claimed) : 0;
    open_deep_grey();
  }

  bool advance(std::size_t index) override {
    if (!capture_.grab()) return false;
    const double previous = time_s.value_or(0);
    const double stamp = capture_.get(cv::CAP_PROP_POS_MSEC) / 1000;
    const double now = stamp > 0 || index == 0 ? stamp : unstamped_time(index, previous);
    const double periods = (now - previous) * rate_hz.value_or(0);
    const bool gap = index > 0 && periods > least_gap && periods < most_gap;
    dropped_before = gap ? static_cast<int>(std::lround(periods)) - 1 : 0;
    if (index == 0) start_s_ = now;
    is_even_ = is_even_ && std::abs(now - start_s_ - index * period_s()) < stamp_rounding_s;
    time_s = now;
    if (deep_decoder_) read_deep_frame();
    return true;
  }

  cv::Mat picture(const std::string& name) override {
    cv::Mat result = deep_frame_;
    if (!deep_decoder_) capture_.retrieve(result);
    if (result.empty()) throw InputError("{}: the frame cannot be decoded", name);
    return result;
  }

  int rotation_tag() override {
    // OpenCV counted this angle counter-clockwise before version 4.7.
    constexpr int sense = CV_VERSION_MAJOR == 4 && CV_VERSION_MINOR < 7 ? -1 : 1;
    const auto quarters = std::lround(sense * capture_.get(cv::CAP_PROP_ORIENTATION_META) / 90);
    return 90 * static_cast<int>((quarters % 4 + 4) % 4);
  }

 private:
  [[nodiscard]] double period_s() const { return rate_hz ? 1 / *rate_hz : 0; }

  /// OpenCV gives the stamp 0 to the last frames, which it flushes from the decoder. The rate is
  /// the whole video's mean, so if all stamps so far kept to it, these do too.
  double unstamped_time(std::size_t index, double previous) {
    if (!is_even_ && !stamps_) {
      stamps_ = probed_stamps(path_);
      if (stamps_->size() <= index) {
        warnings.push_back(fmt::format(
            "{}: its rate varies, and the stamps from frame {} on cannot be read without the "
            "ffprobe program (package ffmpeg), so those frames are spaced at the mean rate",
            name_, index));
      }
    }
    if (!stamps_) return previous + period_s();
    const auto next = std::ranges::upper_bound(*stamps_, previous + stamp_rounding_s / 10);
    return next == stamps_->end() ? previous + period_s() : *next;
  }

  /// OpenCV cuts every video to 8 bits, so deeper grey goes through the ffmpeg program.
  void open_deep_grey() {
    // FFmpeg's tag for a deep format: 'Y', the planes, the subsampling and the bits, or the
    // reverse.
    const auto code = static_cast<std::int64_t>(capture_.get(cv::CAP_PROP_CODEC_PIXEL_FORMAT));
    std::string tag;
    for (int i = 0; i < 4; ++i) tag += static_cast<char>(code >> (8 * i));
    if (tag[0] > 8 && tag[0] <= 16) std::ranges::reverse(tag);
    if ((tag[0] != 'Y' && tag[0] != 'G') || tag[3] <= 8 || tag[3] > 16) return;
    bits = static_cast<std::uint8_t>(tag[3]);
    if (!tag.starts_with("Y1")) return;
    deep_decoder_.emplace(std::vector<std::string>{
        "ffmpeg", "-v", "quiet", "-noautorotate", "-i", path_, "-map", "0:v:0", "-vsync",
        "passthrough", "-f", "rawvideo", "-pix_fmt", fmt::format("gray{}le", bits), "-"});
    if (deep_decoder_->started()) return;
    throw InputError(
        "{}: a {}-bit video needs the ffmpeg program; install it, or save the frames as PNG files",
        name_, bits);
  }

  void read_deep_frame() {
    deep_frame_ = cv::Mat(static_cast<int>(capture_.get(cv::CAP_PROP_FRAME_HEIGHT)),
                          static_cast<int>(capture_.get(cv::CAP_PROP_FRAME_WIDTH)), CV_16U);
    const std::size_t bytes = deep_frame_.total() * deep_frame_.elemSize();
    if (deep_decoder_->read(deep_frame_.data, bytes) < bytes) deep_frame_.release();
  }

  std::string name_;
  std::string path_;
  cv::VideoCapture capture_;
  double start_s_ = 0;
  bool is_even_ = true;
  std::optional<std::vector<double>> stamps_;
  std::optional<ProgramOutput> deep_decoder_;
  cv::Mat deep_frame_;
};

}  // namespace

std::unique_ptr<FrameReader> open_video(const std::string& path) {
  return std::make_unique<VideoReader>(path);
}

}  // namespace rigscope::image
