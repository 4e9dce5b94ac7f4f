#include "rigscope/patch/match/occlusion_mask.hpp"

#include <algorithm>
#include <vector>

namespace rigscope::patch {

// The box sum is written out: cv::boxFilter takes 2.5 µs on a patch, 4% of a match, at each step.
void find_occlusion_mask(kernels::Grid grid, kernels::Reference reference, const float* residual,
                         const float* root_weight, const kernels::Biweight& expected, float* mask) {
  constexpr float limit = 3 * 25;       // three times the χ² that noise gives 5×5 pixels
  constexpr float most_per_pixel = 16;  // (4σ)², so that a few wild pixels mask nothing
  const auto five = [](const float* p, std::size_t step) {
    return p[0] + p[step] + p[2 * step] + p[3 * step] + p[4 * step];
  };
  const std::size_t side = grid.side;
  const float variance = expected.scale * expected.scale;
  const float slack = expected.misalignment * expected.misalignment;
  // The misfit gets a border of two pixels that repeat its outermost ones.
  const std::size_t stride = side + 4;
  std::vector<float> sums(stride * stride + 4);
  for (std::size_t y = 0; y < stride; ++y) {
    const std::size_t first = (std::clamp<std::size_t>(y, 2, side + 1) - 2) * side;
    float* row = &sums[y * stride + 2];
    for (std::size_t i = first; i < first + side; ++i) {
      const float error = residual[i] * root_weight[i];
      const float gx = reference.gradient_x[i], gy = reference.gradient_y[i];
      const float ratio = error * error / (variance + slack * (gx * gx + gy * gy));
      row[i - first] = ratio < most_per_pixel ? ratio : most_per_pixel;
    }
    row[-2] = row[-1] = row[0];
    row[side + 1] = row[side] = row[side - 1];
  }
  for (std::size_t i = 0; i < stride * stride; ++i) sums[i] = five(&sums[i], 1);
  for (std::size_t y = 0; y < side; ++y, mask += side) {
    for (std::size_t x = 0; x < side; ++x)
      mask[x] = five(&sums[y * stride + x], stride) < limit ? 1 : 0;
  }
}

}  // namespace rigscope::patch
