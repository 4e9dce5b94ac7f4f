#pragma once

// The per-pixel loops of the matcher, compiled for several instruction sets and chosen at run time.
// Arrays are `Columns`: aligned, `length` a multiple of Columns::widest_vector, with weight 0 in
// the padding.

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rigscope/patch/match/columns.hpp"
#include "rigscope/patch/match/warp.hpp"

namespace rigscope::patch::kernels {

/// One channel of the search image at the template's warped pixels, with the template's weights.
/// All are 0 at a hole.
struct Samples {
  float *value, *gradient_x, *gradient_y, *root_weight;
};

/// Where the template's pixels fall in a plane.
struct Places {
  std::vector<std::int32_t> index;  ///< Of the pixel above and to the left, from pixel (0, 0).
  Columns fractions;                ///< x, then y.
};

struct Moments {
  float mean_a, mean_b, variance_a, variance_b, covariance;
};

/// How a sample maps to the template's value: gain * sample + offset + slope . (u, v).
struct Correction {
  float gain, offset, slope_u = 0, slope_v = 0;
};

/// Tukey's biweight, which ends at cutoff * sqrt(scale^2 + (misalignment in px * gradient)^2).
struct Biweight {
  float cutoff, scale, misalignment;
};

struct ResidualSums {
  float inliers;
  float expected;            ///< of `squares`, for Gaussian noise of unit variance
  float squares;             ///< weighted
  float neighbour_products;  ///< the same for adjacent pixels, mean of both directions
  float gradient_expected;   ///< `expected` and `squares`, weighted by the squared gradient too
  float gradient_squares;
  float gradient_fourth;  ///< `expected`, weighted by the fourth power of the gradient
};

/// A channel's columns: shift (2), shape (4), keystone (2), offset, gain.
inline constexpr int channel_columns = 10;
using Products = Eigen::Matrix<float, channel_columns, channel_columns>;
using Projection = Eigen::Matrix<float, channel_columns, 1>;

/// A window to look for, and the block of the image to look in.
struct SlidingWindow {
  const float* value;   ///< side x side, of weighted mean 0, no NaN
  const float* weight;  ///< side x side, of sum 1
  std::size_t side;
  const float* block;  ///< NaN at holes; readable for Columns::widest_vector past its end
  std::size_t block_side;
  float pivot;       ///< near the block's mean, against cancellation
  bool free_gain;    ///< intensity: contrast may change
  float level_cost;  ///< times (mean of the block - pivot)^2
  float unknown;     ///< the cost where most of the window meets holes
};

/// A neighbour's weight in Loops::sample_smoothly at a whole pixel.
inline constexpr float smooth_tap = 4.0F / 21;

/// The loops as compiled for one instruction set.
struct Loops {
  /// Writes position + shape (u, v) / (1 + keystone . (u, v)). Returns the mean share of white
  /// noise's variance that bicubic interpolation keeps at those places.
  float (*warp_grid)(Grid grid, const Warp& warp, const Plane& plane, Places& out);

  /// Catmull-Rom value (less `pivot`) and gradient. Next to a hole it is bilinear, and a sample
  /// that would still touch the hole is dropped. Returns how many weighted pixels have a sample.
  std::size_t (*sample)(const Plane& plane, const Places& places, const float* root_weight,
                        float pivot, const Samples& out);

  /// The same by the cubic O-MOMS kernel (Blu, Thévenaz and Unser 2001), without gradients. That is
  /// the image smoothed by `smooth_tap`, but shifted far more truly than by Catmull-Rom.
  std::size_t (*sample_smoothly)(const Plane& plane, const Places& places, const float* root_weight,
                                 float pivot, const Samples& out);

  Moments (*moments)(const float* a, const float* b, const float* root_weight, std::size_t length);

  /// Writes corrected sample - template, and returns the median of its weighted magnitude.
  float (*residuals)(Grid grid, Reference reference, Samples samples, Correction correction,
                     float* out, float* scratch);

  /// Writes the final root weights and the weighted residuals. `weighted` must be followed by
  /// `grid.side` zeros.
  ResidualSums (*weigh)(Grid grid, Reference reference, Samples samples, const float* residual,
                        const Biweight& biweight, float* root_weight, float* weighted);

  /// The weighted derivatives of the residual by the parameters, twice: `design` from the
  /// template's gradients and `jacobian` from the search image's. `range` is the patch's, through
  /// which keystone tilts it, and 0 for intensity.
  void (*linearise)(Grid grid, Reference reference, Samples samples, const float* residual,
                    const float* root_weight, const Matrix2& shape, float gain, float range,
                    Columns& design, Columns& jacobian);

  /// left' right.
  Products (*products)(const Columns& left, const Columns& right);
  /// columns' vector.
  Projection (*project)(const Columns& columns, const float* vector);

  /// With s = design * residual, row by row: scores = s, and with Bartlett's weights
  /// lagged(i) = s(i) / 2 + sum over j = 1..lag of (1 - j / (lag + 1)) s(i + j).
  /// `scores` needs one spare column.
  void (*lagged_scores)(const Columns& design, const float* residual, std::size_t lag,
                        Columns& scores, Columns& lagged);

  /// The variance of the difference at each of the (block_side - side + 1)^2 places, row by row.
  /// `out` must be writable for Columns::widest_vector past its end.
  void (*slide)(const SlidingWindow& window, float* out);
};

/// Those for this processor.
[[nodiscard]] const Loops& loops();

}  // namespace rigscope::patch::kernels
