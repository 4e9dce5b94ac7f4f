#include <fmt/core.h>
#include <opencv2/imgcodecs.hpp>

#include <algorithm>
#include <fstream>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/frame_reader.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::image {
namespace {

/// The number of `count` bytes at `offset`; 0 past the end.
std::size_t number_at(std::string_view bytes, std::size_t offset, std::size_t count,
                      bool big_endian = true) {
  if (offset + count > bytes.size()) return 0;
  std::size_t value = 0;
  for (std::size_t i = 0; i < count; ++i) {
    value =
        256 * value + static_cast<std::uint8_t>(bytes[offset + (big_endian ? i : count - 1 - i)]);
  }
  return value;
}

/// Degrees clockwise, from the first directory of an EXIF block, which is laid out as a TIFF file.
int exif_rotation(std::string_view tiff) {
  constexpr std::size_t orientation_tag = 0x0112, entry_bytes = 12;
  const auto field = [&](std::size_t offset, std::size_t count) {
    return number_at(tiff, offset, count, tiff.starts_with("MM"));
  };
  const std::size_t directory = field(4, 4);
  for (std::size_t i = 0; i < field(directory, 2); ++i) {
    const std::size_t entry = directory + 2 + i * entry_bytes;
    if (field(entry, 2) != orientation_tag) continue;
    const std::size_t code = field(entry + 8, 2);  // The other codes mirror, as no camera does.
    return code == 6 ? 90 : code == 3 ? 180 : code == 8 ? 270 : 0;
  }
  return 0;
}

int jpeg_rotation(const std::string& path) {
  constexpr std::size_t start_of_image = 0xFFD8, first_app = 0xFFE0, last_app = 0xFFEF;
  std::ifstream file(path, std::ios::binary);
  const auto take = [&](std::size_t count) {
    std::string bytes(count, '\0');
    file.read(bytes.data(), static_cast<std::streamsize>(count));
    return bytes;
  };
  if (number_at(take(2), 0, 2) != start_of_image) return 0;
  while (file) {
    const std::string head = take(4);
    const std::size_t marker = number_at(head, 0, 2), length = number_at(head, 2, 2);
    if (marker < first_app || marker > last_app || length < 2) break;
    const std::string segment = take(length - 2);
    if (segment.starts_with("Exif") && segment.size() > 6) return exif_rotation(segment.substr(6));
  }
  return 0;
}

class ImageFiles : public FrameReader {
 public:
  explicit ImageFiles(std::vector<std::string> files) : files_(std::move(files)) {
    size = files_.size();
  }

  bool advance(std::size_t index) override { return index < size; }
  cv::Mat picture(const std::string& name) override { return opencv::read_picture(name); }

  int rotation_tag() override {
    if (files_.empty()) return 0;
    const int first = jpeg_rotation(files_.front());
    const auto other = std::ranges::find_if(
        files_, [&](const std::string& file) { return jpeg_rotation(file) != first; });
    if (other == files_.end()) return first;
    warnings.push_back(fmt::format(
        "{} and {} have different EXIF rotation tags. All the photos were used as stored, since a "
        "calibration belongs to the sensor; other programs must not turn them either",
        files_.front(), *other));
    return 0;
  }

 private:
  std::vector<std::string> files_;
};

class TiffPages : public FrameReader {
 public:
  TiffPages(std::string path, std::size_t pages) : path_(std::move(path)) {
    size = pages;
    is_one_file = true;
  }

  bool advance(std::size_t index) override {
    if (index >= size) return false;
    page_ = index;
    return true;
  }

  cv::Mat picture(const std::string& name) override {
    if (page_ >= first_ + batch_.size()) read_batch();
    if (batch_.empty()) throw InputError("{}: the page cannot be decoded", name);
    return batch_[page_ - first_];
  }

 private:
  /// OpenCV walks from the first page at every call, so pages are read many at a time.
  void read_batch() try {
    constexpr std::size_t batch_bytes = std::size_t{32} << 20U;
    const std::size_t count =
        batch_.empty() ? 1 : 1 + batch_bytes / (batch_[0].total() * batch_[0].elemSize());
    batch_.clear();
    first_ = page_;
    cv::imreadmulti(path_, batch_, static_cast<int>(first_), static_cast<int>(count),
                    cv::IMREAD_UNCHANGED);
  } catch (const cv::Exception&) {
    batch_.clear();
  }

  std::string path_;
  std::size_t page_ = 0;
  std::size_t first_ = 0;
  std::vector<cv::Mat> batch_;
};

/// 1 for anything but a TIFF of several pages; a damaged file is named when it is read.
std::size_t page_count(const std::string& path) try {
  const std::string name = lower_case(path);
  return name.ends_with(".tif") || name.ends_with(".tiff") ? cv::imcount(path) : 1;
} catch (const cv::Exception&) {
  return 1;
}

}  // namespace

std::unique_ptr<FrameReader> open_stills(const std::vector<std::string>& files) {
  const std::size_t pages = files.empty() ? 1 : page_count(files.front());
  if (pages > 1 && files.size() == 1) return std::make_unique<TiffPages>(files.front(), pages);
  auto reader = std::make_unique<ImageFiles>(files);
  if (pages > 1) {
    reader->warnings.push_back(fmt::format(
        "{} has {} pages, but only the first page of each file was used; name one file to read all "
        "of its pages",
        files.front(), pages));
  }
  return reader;
}

}  // namespace rigscope::image
