#include "rigscope/laser/files/images.hpp"

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/board_detection.hpp"

namespace rigscope::laser {
namespace {

/// Where a pixel's brightness is among its samples.
struct Layout {
  std::size_t samples = 1;
  std::size_t bytes = 1;  ///< Of one sample.
  std::size_t first = 0;
  std::size_t averaged = 1;
};

Layout layout_of(const ImageMessage& message) {
  const std::string name = lower_case(message.encoding);
  const std::size_t bytes = name.ends_with("16") || name.starts_with("16u") ? 2 : 1;
  if (name.starts_with("mono") || name.starts_with("bayer_") || name == "8uc1" || name == "16uc1") {
    return {1, bytes};
  }
  if (name.starts_with("rgba") || name.starts_with("bgra") || name == "8uc4")
    return {4, bytes, 0, 3};
  if (name.starts_with("rgb") || name.starts_with("bgr") || name == "8uc3") return {3, bytes, 0, 3};
  if (name == "yuv422" || name == "uyvy") return {2, 1, 1};
  if (name == "yuv422_yuy2" || name == "yuyv") return {2, 1, 0};
  throw InputError("{}: images encoded as '{}' are not read; record mono8 or compressed",
                   message.topic, message.encoding);
}

}  // namespace

GreyImage grey_image_of(const ImageMessage& message) {
  if (message.compressed) {
    return decode_grey_image(std::as_bytes(std::span(message.data)), message.topic);
  }
  const Layout layout = layout_of(message);
  const std::size_t pixel_bytes = layout.samples * layout.bytes;
  const std::size_t pixels = std::size_t{message.width} * message.height;
  if (pixels == 0 || pixels > max_image_pixels || message.step < message.width * pixel_bytes ||
      message.data.size() < std::size_t{message.step} * message.height) {
    throw InputError(message.topic + ": an image's size does not match its data");
  }
  FloatImage image(static_cast<int>(message.width), static_cast<int>(message.height));
  const std::size_t high = message.big_endian ? 0 : 1;
  for (std::size_t i = 0; i < pixels; ++i) {
    const auto* sample = reinterpret_cast<const unsigned char*>(message.data.data()) +
                         i / message.width * message.step + i % message.width * pixel_bytes +
                         layout.first;
    for (std::size_t k = 0; k < layout.averaged; ++k, sample += layout.bytes) {
      image.pixels[i] += layout.bytes == 1 ? sample[0] : 256 * sample[high] + sample[1 - high];
    }
  }
  constexpr double demosaic_px = 0.9;  // This blur removes a colour mosaic and moves no corner.
  if (message.encoding.starts_with("bayer_")) image = blurred(image, demosaic_px);
  const float white = layout.bytes == 1 ? 255.0F * static_cast<float>(layout.averaged)
                                        : std::max(1.0F, *std::ranges::max_element(image.pixels));
  return to_grey(image, 0, white);
}

BoardImage find_board_in(const GreyImage& image, const std::string& name, std::size_t camera,
                         const LaserCalibrator& calibrator) {
  const Camera& owner = calibrator.rig().cameras[camera];
  if (image.width != owner.lens.width || image.height != owner.lens.height) {
    throw InputError("{}: the image is {}x{}, but camera '{}' is calibrated at {}x{}", name,
                     image.width, image.height, owner.name, owner.lens.width, owner.lens.height);
  }
  return {camera, detect_board(image, calibrator.options().board)};
}

BoardImage read_board_image(const std::string& path, std::size_t camera,
                            const LaserCalibrator& calibrator) {
  const GreyImage image = read_grey_image(path);
  BoardImage found = find_board_in(image, path, camera, calibrator);
  found.path = path;
  found.preview = make_preview(image);
  return found;
}

std::string make_preview(const GreyImage& image) {
  constexpr int width = 480;
  constexpr int quality = 70;
  return encode_jpeg(shrink_to_width(image, width), quality);
}

}  // namespace rigscope::laser
