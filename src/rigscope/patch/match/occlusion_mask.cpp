#include "rigscope/patch/match/occlusion_mask.hpp"

#include <algorithm>
#include <cstddef>

namespace rigscope::patch {
namespace {

constexpr std::size_t reach = 2;
constexpr float limit = 3 * 25;       // three times what 25 pixels should sum to
constexpr float most_per_pixel = 16;  // so that a few wild pixels make no blotch

void sum_five(const float* from, std::size_t step, std::size_t count, float* to) {
  for (std::size_t i = 0; i < count; ++i) {
    to[i] = from[i] + from[i + step] + from[i + 2 * step] + from[i + 3 * step] + from[i + 4 * step];
  }
}

}  // namespace

void Blotches::find(const kernels::Grid& grid, const kernels::Reference& reference,
                    const float* residual, const float* root_weight,
                    const kernels::Biweight& expected) {
  const std::size_t side = grid.side;
  const std::size_t stride = side + 2 * reach;
  const float variance = expected.scale * expected.scale;
  const float slack = expected.misalignment * expected.misalignment;
  // The misfit gets a border that repeats its outermost pixels.
  misfit_.resize(stride * stride + 2 * reach);
  for (std::size_t y = 0; y < stride; ++y) {
    const std::size_t first = (std::clamp(y, reach, side + reach - 1) - reach) * side;
    float* row = &misfit_[y * stride + reach];
    for (std::size_t x = 0; x < side; ++x) {
      const float error = residual[first + x] * root_weight[first + x];
      const float gx = reference.gradient_x[first + x];
      const float gy = reference.gradient_y[first + x];
      const float ratio = error * error / (variance + slack * (gx * gx + gy * gy));
      row[x] = ratio < most_per_pixel ? ratio : most_per_pixel;
    }
    std::fill_n(row - reach, reach, row[0]);
    std::fill_n(row + side, reach, row[side - 1]);
  }
  row_sums_.resize(stride * stride);
  sum_five(misfit_.data(), 1, row_sums_.size(), row_sums_.data());
  keep_.resize(side * side);
  for (std::size_t y = 0; y < side; ++y)
    sum_five(&row_sums_[y * stride], stride, side, &keep_[y * side]);
  for (float& sum : keep_) sum = sum < limit ? 1.0F : 0.0F;
  found_ = true;
}

void Blotches::apply(float* root_weight) const {
  if (!found_) return;
  const std::size_t count = keep_.size();
  for (std::size_t i = 0; i < count; ++i) root_weight[i] *= keep_[i];
}

}  // namespace rigscope::patch
