#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace rigscope::patch {

inline constexpr float hole = std::numeric_limits<float>::quiet_NaN();

/// One channel at one resolution, with NaN for a hole. A border of holes surrounds it, so that
/// interpolation needs no bounds checks and "outside the image" is just another hole.
class Plane {
 public:
  static constexpr int border = 4;

  Plane() = default;
  Plane(int width, int height)
      : width_(width),
        height_(height),
        stride_(width + 2 * border),
        pixels_(static_cast<std::size_t>(stride_) * (height + 2 * border + 1) + slack, hole) {}

  [[nodiscard]] bool empty() const { return pixels_.empty(); }
  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] std::ptrdiff_t stride() const { return stride_; }

  /// Pixel (0, y). Rows and columns up to border outside the image may be read.
  [[nodiscard]] float* row(int y) { return pixels_.data() + (y + border) * stride_ + border; }
  [[nodiscard]] const float* row(int y) const {
    return pixels_.data() + (y + border) * stride_ + border;
  }

  /// A hole anywhere outside the image.
  [[nodiscard]] float at(int x, int y) const {
    return x >= 0 && y >= 0 && x < width_ && y < height_ ? row(y)[x] : hole;
  }

  /// Copies a block of any position to `out`, row by row without gaps.
  void copy_block(int left, int top, int columns, int rows, float* out) const;

  /// The same scene at half the resolution: pixel i lies at 2i + 0.5. Holes carry no weight.
  [[nodiscard]] Plane halved() const;

 private:
  static constexpr std::size_t slack = 16;  // a vector may be loaded from the last pixel

  int width_ = 0;
  int height_ = 0;
  std::ptrdiff_t stride_ = 0;
  std::vector<float> pixels_;
};

}  // namespace rigscope::patch
