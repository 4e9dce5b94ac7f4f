#include "rigscope/image/image.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/image/opencv_bridge.hpp"

#include <fmt/core.h>
#include <opencv2/core.hpp>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>

namespace rigscope {
namespace {

using namespace image;

bool starts_with(std::span<const std::byte> bytes, std::string_view magic) {
  return std::string_view(reinterpret_cast<const char*>(bytes.data()), bytes.size())
      .starts_with(magic);
}

/// libjpeg fills the missing part of a cut file with grey and reports success, so look for the
/// end-of-image marker after the last scan ourselves. Segments are skipped by their length, since a
/// thumbnail has markers of its own.
bool jpeg_is_whole(std::span<const std::byte> bytes) {
  const auto at = [&](std::size_t i) { return std::to_integer<std::size_t>(bytes[i]); };
  for (std::size_t i = 2; i + 1 < bytes.size();) {
    const std::size_t code = at(i + 1);
    if (at(i) != 0xFF || code == 0xFF || code < 0xC0 || (code >= 0xD0 && code <= 0xD8)) {
      ++i;
    } else if (code == 0xD9) {
      return true;
    } else if (i + 3 < bytes.size()) {
      i += 2 + (at(i + 2) << 8U) + at(i + 3);
    } else {
      break;
    }
  }
  return false;
}

/// The pixel count that a PNG's header declares: a few kilobytes can unpack to gigabytes.
double declared_png_pixels(std::span<const std::byte> bytes) {
  if (!starts_with(bytes, "\x89PNG") || bytes.size() < 24) return 0;
  const auto big_endian = [&](std::size_t first) {
    double value = 0;
    for (const std::byte digit : bytes.subspan(first, 4)) {
      value = value * 256 + std::to_integer<int>(digit);
    }
    return value;
  };
  return big_endian(16) * big_endian(20);
}

std::vector<std::byte> read_bytes(const std::string& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) throw InputError("{}: cannot be read ({})", path, error.message());
  if (size > std::uintmax_t{std::numeric_limits<int>::max()}) {
    throw InputError("{}: an image file may have at most 2 GB", path);
  }
  std::vector<std::byte> bytes(size);
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(size))) {
    throw InputError("{}: cannot be read", path);
  }
  return bytes;
}

std::string encode(const char* extension, const cv::Mat& picture, const std::vector<int>& flags) {
  opencv::prepare();
  std::vector<std::uint8_t> bytes;
  cv::imencode(extension, picture, bytes, flags);
  return {bytes.begin(), bytes.end()};
}

}  // namespace

void opencv::prepare() {
  [[maybe_unused]] static const bool done = [] {
    cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
    cv::setNumThreads(0);
    return true;
  }();
}

cv::Mat opencv::decode_picture(std::span<const std::byte> bytes, std::string_view name) {
  prepare();
  const auto refuse = [&](std::string_view cause) { return InputError("{}: {}", name, cause); };
  const std::string too_large =
      fmt::format("the image has more than {} million pixels", max_image_pixels / 1'000'000);
  if (bytes.empty()) throw refuse("the file is empty");
  if (declared_png_pixels(bytes) > max_image_pixels ||
      bytes.size() > std::size_t{std::numeric_limits<int>::max()}) {
    throw refuse(too_large);
  }
  if (starts_with(bytes, "\xFF\xD8") && !jpeg_is_whole(bytes)) {
    throw refuse("the JPEG image is cut short");
  }
  cv::Mat picture;
  try {
    const cv::_InputArray input(reinterpret_cast<const std::uint8_t*>(bytes.data()),
                                static_cast<int>(bytes.size()));
    picture = cv::imdecode(input, cv::IMREAD_UNCHANGED);
  } catch (const cv::Exception& error) {
    throw refuse(fmt::format("the image cannot be decoded ({})", error.err));
  }
  if (picture.empty()) {
    throw refuse("not a readable image (damaged, or not PNG, JPEG, TIFF, BMP, PNM or EXR)");
  }
  if (picture.total() > std::size_t{max_image_pixels}) throw refuse(too_large);
  return picture;
}

cv::Mat opencv::read_picture(const std::string& path) {
  return decode_picture(read_bytes(path), path);
}

GreyImage decode_grey_image(std::span<const std::byte> bytes, std::string_view name) {
  return opencv::grey_from(opencv::decode_picture(bytes, name));
}

FloatImage decode_float_image(std::span<const std::byte> bytes, std::string_view name) {
  return opencv::float_from(opencv::decode_picture(bytes, name));
}

GreyImage read_grey_image(const std::string& path) {
  return decode_grey_image(read_bytes(path), path);
}

FloatImage read_float_image(const std::string& path) {
  return decode_float_image(read_bytes(path), path);
}

FloatImage to_float(const GreyImage& image) {
  FloatImage result(image.width, image.height);
  std::ranges::copy(image.pixels, result.pixels.begin());
  return result;
}

GreyImage to_grey(const FloatImage& image, float black, float white) {
  GreyImage result(image.width, image.height);
  std::ranges::transform(image.pixels, result.pixels.begin(), [&](float value) {
    const float level = (value - black) / (white - black) * 255;
    return static_cast<std::uint8_t>(level > 0 ? std::lrint(std::min(level, 255.0F)) : 0);
  });
  return result;
}

GreyImage shrink_to_width(const GreyImage& image, int max_width) {
  if (image.width <= max_width) return image;
  opencv::prepare();
  const double height = static_cast<double>(image.height) * max_width / image.width;
  GreyImage result(max_width, std::max(1, static_cast<int>(std::lround(height))));
  cv::resize(opencv::view(image), opencv::view(result), {result.width, result.height}, 0, 0,
             cv::INTER_AREA);
  return result;
}

FloatImage blurred(const FloatImage& image, double sigma_px) {
  if (sigma_px <= 0 || image.empty()) return image;
  opencv::prepare();
  FloatImage result(image.width, image.height);
  cv::GaussianBlur(opencv::view(image), opencv::view(result), {}, sigma_px);
  return result;
}

std::string encode_png(const GreyImage& image) { return encode(".png", opencv::view(image), {}); }

std::string encode_png16(const FloatImage& image) {
  Raster<std::uint16_t> counts(image.width, image.height);
  std::ranges::transform(image.pixels, counts.pixels.begin(), [](float value) {
    return static_cast<std::uint16_t>(value > 0 ? std::lrint(std::min(value, 65535.0F)) : 0);
  });
  return encode(".png", opencv::view(counts), {});
}

std::string encode_jpeg(const GreyImage& image, int quality) {
  return encode(".jpg", opencv::view(image), {cv::IMWRITE_JPEG_QUALITY, quality});
}

}  // namespace rigscope
