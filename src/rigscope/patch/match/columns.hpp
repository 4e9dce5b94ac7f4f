#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace rigscope::patch {

/// Columns of floats, one value per pixel of a patch, each aligned and zero-padded for SIMD.
class Columns {
 public:
  static constexpr std::size_t widest_vector = 16;

  [[nodiscard]] static constexpr std::size_t padded(std::size_t length) {
    return (length + widest_vector - 1) / widest_vector * widest_vector;
  }

  Columns() = default;
  Columns(std::size_t count, std::size_t length)
      : length_(padded(length)), lines_(count * length_ / widest_vector) {}

  /// Including the padding.
  [[nodiscard]] std::size_t length() const { return length_; }
  [[nodiscard]] float* operator[](std::size_t column) {
    return reinterpret_cast<float*>(lines_.data()) + column * length_;
  }
  [[nodiscard]] const float* operator[](std::size_t column) const {
    return reinterpret_cast<const float*>(lines_.data()) + column * length_;
  }

 private:
  struct alignas(widest_vector * sizeof(float)) CacheLine : std::array<float, widest_vector> {};

  std::size_t length_ = 0;
  std::vector<CacheLine> lines_;
};

namespace kernels {

/// Each template pixel's offset (u, v) from the tracked point.
struct Grid {
  const float *u, *v;
  std::size_t length, side;
};

/// One channel of a template. A "root weight" is the square root of a least-squares weight.
struct Reference {
  const float *value, *gradient_x, *gradient_y, *root_weight;
};

}  // namespace kernels
}  // namespace rigscope::patch
