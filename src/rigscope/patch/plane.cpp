#include "rigscope/patch/plane.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::patch {
namespace {

float or_zero(float value) { return std::isnan(value) ? 0.0F : value; }
float presence(float value) { return std::isnan(value) ? 0.0F : 1.0F; }
float binomial(float a, float b, float c, float d) { return a + d + 3.0F * (b + c); }

}  // namespace

void Plane::copy_block(int left, int top, int columns, int rows, float* out) const {
  const int first = std::clamp(-left, 0, columns);
  const int last = std::clamp(width_ - left, first, columns);
  for (int y = top; y < top + rows; ++y, out += columns) {
    if (y < 0 || y >= height_ || first == last) {
      std::fill_n(out, columns, hole);
      continue;
    }
    std::fill_n(out, first, hole);
    std::copy_n(row(y) + left + first, last - first, out + first);
    std::fill_n(out + last, columns - last, hole);
  }
}

// cv::pyrDown has another kernel and centre, and would spread the holes.
Plane Plane::halved() const {
  constexpr float least_weight = 24.0F;  // of the 64 that the [1 3 3 1] kernel sums to in 2D
  Plane half(width_ / 2, height_ / 2);
  const std::size_t length = static_cast<std::size_t>(width_) + 2;
  std::vector<float> sums(length);
  std::vector<float> weights(length);
  for (int y = 0; y < half.height(); ++y) {
    const float* a = row(2 * y - 1) - 1;
    const float* b = a + stride_;
    const float* c = b + stride_;
    const float* d = c + stride_;
    for (std::size_t x = 0; x < length; ++x) {
      sums[x] = binomial(or_zero(a[x]), or_zero(b[x]), or_zero(c[x]), or_zero(d[x]));
    }
    for (std::size_t x = 0; x < length; ++x) {
      weights[x] = binomial(presence(a[x]), presence(b[x]), presence(c[x]), presence(d[x]));
    }
    float* out = half.row(y);
    for (std::size_t x = 0; x < static_cast<std::size_t>(half.width()); ++x) {
      const float* s = &sums[2 * x];
      const float* w = &weights[2 * x];
      const float weight = binomial(w[0], w[1], w[2], w[3]);
      out[x] = binomial(s[0], s[1], s[2], s[3]) / (weight >= least_weight ? weight : hole);
    }
  }
  return half;
}

}  // namespace rigscope::patch
