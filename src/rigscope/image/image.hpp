#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

/// One channel of pixels, row by row without padding. (0, 0) is the centre of the first pixel.
template <typename Value>
struct Raster {
  int width = 0;
  int height = 0;
  std::vector<Value> pixels;

  Raster() = default;
  Raster(int columns, int rows, const Value& fill = {})
      : width(columns),
        height(rows),
        pixels(static_cast<std::size_t>(columns) * static_cast<std::size_t>(rows), fill) {}

  [[nodiscard]] bool empty() const { return pixels.empty(); }
  [[nodiscard]] Value* row(int y) { return pixels.data() + std::ptrdiff_t{y} * width; }
  [[nodiscard]] const Value* row(int y) const { return pixels.data() + std::ptrdiff_t{y} * width; }
  [[nodiscard]] Value& operator()(int x, int y) { return row(y)[x]; }
  [[nodiscard]] Value operator()(int x, int y) const { return row(y)[x]; }
  bool operator==(const Raster&) const = default;
};

/// Grey levels 0 to 255: enough to find boards and markers.
using GreyImage = Raster<std::uint8_t>;
/// The file's own counts (0 to 255, 0 to 65535 or floating point), never rescaled.
using FloatImage = Raster<float>;

/// Files that declare more pixels than this are refused.
inline constexpr std::int64_t max_image_pixels = 200'000'000;

/// Reads PNG, JPEG, TIFF, BMP, WebP, PGM/PPM, PFM or EXR. Colour becomes luma, and an EXIF
/// orientation is left to FrameSequence::of. Deeper images are scaled by the bits they use, or
/// stretched where a narrow range or a hot pixel would leave them flat.
/// Throws InputError, naming the file, when it is missing, cut short or not an image.
[[nodiscard]] GreyImage read_grey_image(const std::string& path);
/// As read_grey_image, at full depth.
[[nodiscard]] FloatImage read_float_image(const std::string& path);

/// As the readers, for a file's bytes in memory. `name` appears in error messages.
[[nodiscard]] GreyImage decode_grey_image(std::span<const std::byte> bytes, std::string_view name);
[[nodiscard]] FloatImage decode_float_image(std::span<const std::byte> bytes,
                                            std::string_view name);

[[nodiscard]] FloatImage to_float(const GreyImage& image);
/// Maps `black`..`white` to 0..255, clamping the rest. NaN becomes 0.
[[nodiscard]] GreyImage to_grey(const FloatImage& image, float black, float white);
/// Shrinks by area averaging until the width is at most `max_width`.
[[nodiscard]] GreyImage shrink_to_width(const GreyImage& image, int max_width);
/// Gaussian blur with a standard deviation in pixels.
[[nodiscard]] FloatImage blurred(const FloatImage& image, double sigma_px);

/// The bytes of an image file. To save them: write_file(path, encode_png(image)).
[[nodiscard]] std::string encode_png(const GreyImage& image);
/// 16-bit PNG; values are rounded and clamped to 0..65535, and NaN becomes 0.
[[nodiscard]] std::string encode_png16(const FloatImage& image);
[[nodiscard]] std::string encode_jpeg(const GreyImage& image, int quality = 85);

}  // namespace rigscope
