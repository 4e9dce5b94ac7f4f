#pragma once

// The per-pixel loops of the matcher, compiled for several instruction sets and chosen at run time.
// Arrays are `Columns`: aligned, `length` a multiple of Columns::widest_vector, with weight 0 in
// the padding. A "root weight" is the square root of a least-squares weight.

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "rigscope/patch/match/columns.hpp"
#include "rigscope/patch/plane.hpp"

namespace rigscope::patch::kernels {

/// Each template pixel's offset (u, v) from the tracked point.
struct Grid {
  const float* u;
  const float* v;
  std::size_t length;
  std::size_t side;
};

/// One channel of a template.
struct Reference {
  const float* value;
  const float* gradient_x;
  const float* gradient_y;
  const float* root_weight;
};

/// One channel of the search image at the template's warped pixels. All are 0 at a hole.
struct Samples {
  float* value;
  float* gradient_x;
  float* gradient_y;
  float* root_weight;  ///< the template's
};

struct Projective {
  std::array<float, 2> position;
  std::array<float, 4> shape;  ///< row by row
  std::array<float, 2> keystone;
};

/// Where the template's pixels fall in a plane.
struct Places {
  std::vector<std::int32_t> index;  ///< Of the pixel above and to the left, from pixel (0, 0).
  Columns fractions;                ///< x, then y.
};

/// Writes position + shape (u, v) / (1 + keystone . (u, v)). Returns the mean share of white
/// noise's variance that bicubic interpolation keeps at those places.
float warp_grid(const Grid& grid, const Projective& warp, const Plane& plane, Places& out);

/// Catmull-Rom value (less `pivot`) and gradient. Next to a hole it is bilinear, and a sample that
/// would still touch the hole is dropped. Returns how many weighted pixels have a sample.
std::size_t sample(const Plane& plane, const Places& places, const float* root_weight, float pivot,
                   const Samples& out);

struct Moments {
  float weight;
  float mean_a;
  float mean_b;
  float variance_a;
  float variance_b;
  float covariance;
};
Moments moments(const float* a, const float* b, const float* root_weight, std::size_t length);

/// How a sample maps to the template's value: gain * sample + offset + slope . (u, v).
struct Correction {
  float gain = 1;
  float offset = 0;
  float slope_u = 0;
  float slope_v = 0;
};

/// Writes corrected sample - template, and returns the median of its weighted magnitude.
float residuals(const Grid& grid, const Reference& reference, const Samples& samples,
                const Correction& correction, float* out, float* scratch);

/// Zeroes `target` wherever the weighted residual's magnitude passes `limit`.
void drop_outliers(const float* residual, const float* root_weight, float limit, std::size_t length,
                   float* target);

/// Tukey's biweight, which ends at cutoff * sqrt(scale^2 + (misalignment * gradient)^2).
struct Biweight {
  float cutoff;
  float scale;
  float misalignment;  ///< px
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

/// Writes the final root weights and the weighted residuals. `weighted` must be followed by
/// `grid.side` zeros.
ResidualSums weigh(const Grid& grid, const Reference& reference, const Samples& samples,
                   const float* residual, const Biweight& biweight, float* root_weight,
                   float* weighted);

/// A channel's columns: shift (2), shape (4), keystone (2), offset, gain.
inline constexpr std::size_t channel_columns = 10;

struct Linearisation {
  std::array<float, 4> shape;
  std::array<float, 4> inverse_shape;
  float gain;
  float range;  ///< of the patch, through which keystone tilts it; 0 for intensity
};

/// The weighted derivatives of the residual by the parameters, twice: `design` from the template's
/// gradients and `jacobian` from the search image's.
void linearise(const Grid& grid, const Reference& reference, const Samples& samples,
               const float* residual, const float* root_weight, const Linearisation& at,
               Columns& design, Columns& jacobian);

using Products = std::array<float, channel_columns * channel_columns>;

/// left' right, row by row.
Products cross_products(const Columns& left, const Columns& right);

/// columns' columns.
Products own_products(const Columns& columns);

/// columns' vector.
std::array<float, channel_columns> project(const Columns& columns, const float* vector);

/// With s = design * residual, row by row: scores = s, and
/// lagged(i) = s(i) / 2 + sum over j = 1..lag of (1 - j / (lag + 1)) s(i + j).
/// `scores` needs one spare column.
void lagged_scores(const Columns& design, const float* residual, std::size_t lag, Columns& scores,
                   Columns& lagged);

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

/// The variance of the difference at each of the (block_side - side + 1)^2 places, row by row.
/// `out` must be writable for Columns::widest_vector past its end.
void slide(const SlidingWindow& window, float* out);

}  // namespace rigscope::patch::kernels
