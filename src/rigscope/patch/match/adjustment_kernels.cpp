// Residuals, weights and normal equations. Highway includes this file once per instruction set.
#include <algorithm>
#include <cmath>

#include "rigscope/patch/match/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/patch/match/adjustment_kernels.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::patch::kernels::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, Columns::widest_vector>;
using Vec = hn::Vec<Tag>;
constexpr Tag tag;
constexpr std::size_t lanes = hn::MaxLanes(tag);

HWY_INLINE Vec all(float value) { return hn::Set(tag, value); }
HWY_INLINE Vec load(const float* from) { return hn::Load(tag, from); }
HWY_INLINE void store(Vec value, float* to) { hn::Store(value, tag, to); }
HWY_INLINE float total(Vec value) { return hn::GetLane(hn::SumOfLanes(tag, value)); }

HWY_INLINE std::size_t count_below(const float* values, std::size_t length, float limit) {
  const hn::RebindToSigned<Tag> ints;
  auto count = hn::Zero(ints);
  for (std::size_t i = 0; i < length; i += lanes) {
    count -= hn::BitCast(ints, hn::VecFromMask(tag, hn::Le(load(values + i), all(limit))));
  }
  return hn::GetLane(hn::SumOfLanes(ints, count));
}

// The median magnitude is at most twice the mean: bisect below that, on a log scale, to about 5%.
// Only `count` of the magnitudes have weight; the others are 0.
float median_magnitude(const float* magnitudes, std::size_t length, float mean, std::size_t count) {
  constexpr std::array steps{0.2F, 0.45F, 0.67F, 0.82F, 0.9F, 0.95F};
  float median = 0.1F * mean;
  for (const float step : steps) {
    const bool too_low = 2 * count_below(magnitudes, length, median) < 2 * length - count;
    median *= too_low ? 1 / step : step;
  }
  return median;
}

// The derivatives by shift, shape and keystone, from a weighted gradient (x, y) in the search
// image.
HWY_INLINE void store_geometry(Vec x, Vec y, Vec radial, Vec u, Vec v, float* out,
                               std::size_t step) {
  store(x, out);
  store(y, out + step);
  store(x * u, out + 2 * step);
  store(x * v, out + 3 * step);
  store(y * u, out + 4 * step);
  store(y * v, out + 5 * step);
  store(radial * u, out + 6 * step);
  store(radial * v, out + 7 * step);
}

struct Five {
  Vec a, b, c, d, e;

  HWY_INLINE void add(Vec factor, const Five& other) {
    a = hn::MulAdd(factor, other.a, a);
    b = hn::MulAdd(factor, other.b, b);
    c = hn::MulAdd(factor, other.c, c);
    d = hn::MulAdd(factor, other.d, d);
    e = hn::MulAdd(factor, other.e, e);
  }

  HWY_INLINE void write(float* out) const {
    out[0] = total(a);
    out[1] = total(b);
    out[2] = total(c);
    out[3] = total(d);
    out[4] = total(e);
  }
};

HWY_INLINE Five load_five(const float* from, std::size_t step) {
  return {load(from), load(from + step), load(from + 2 * step), load(from + 3 * step),
          load(from + 4 * step)};
}

// Two rows by five columns of a product: ten sums fit the registers of every instruction set.
void multiply_block(const float* left, const float* right, std::size_t length, float* out) {
  Five first{all(0), all(0), all(0), all(0), all(0)};
  Five second = first;
  for (std::size_t i = 0; i < length; i += lanes) {
    const Five columns = load_five(right + i, length);
    first.add(load(left + i), columns);
    second.add(load(left + length + i), columns);
  }
  first.write(out);
  second.write(out + channel_columns);
}

}  // namespace

Moments moments_simd(const float* a, const float* b, const float* root_weight, std::size_t length) {
  constexpr float tiny = 1e-20F;
  Vec weights = all(0);
  Vec sum_a = weights;
  Vec sum_b = weights;
  for (std::size_t i = 0; i < length; i += lanes) {
    const Vec weight = load(root_weight + i) * load(root_weight + i);
    weights += weight;
    sum_a = hn::MulAdd(weight, load(a + i), sum_a);
    sum_b = hn::MulAdd(weight, load(b + i), sum_b);
  }
  const float weight = std::max(total(weights), tiny);
  const float mean_a = total(sum_a) / weight;
  const float mean_b = total(sum_b) / weight;
  Vec aa = all(0);
  Vec bb = aa;
  Vec ab = aa;
  for (std::size_t i = 0; i < length; i += lanes) {
    const Vec p = load(root_weight + i) * (load(a + i) - all(mean_a));
    const Vec q = load(root_weight + i) * (load(b + i) - all(mean_b));
    aa = hn::MulAdd(p, p, aa);
    bb = hn::MulAdd(q, q, bb);
    ab = hn::MulAdd(p, q, ab);
  }
  return {weight, mean_a, mean_b, total(aa) / weight, total(bb) / weight, total(ab) / weight};
}

float residuals_simd(const Grid& grid, const Reference& reference, const Samples& samples,
                     const Correction& correction, float* out, float* scratch) {
  const Vec gain = all(correction.gain);
  const Vec offset = all(correction.offset);
  const Vec slope_u = all(correction.slope_u);
  const Vec slope_v = all(correction.slope_v);
  Vec magnitudes = all(0);
  std::size_t count = 0;
  for (std::size_t i = 0; i < grid.length; i += lanes) {
    const Vec shift =
        hn::MulAdd(slope_u, load(grid.u + i), hn::MulAdd(slope_v, load(grid.v + i), offset));
    const Vec residual =
        hn::MulAdd(gain, load(samples.value + i), shift) - load(reference.value + i);
    const Vec weight = load(samples.root_weight + i);
    store(residual, out + i);
    store(hn::Abs(residual) * weight, scratch + i);
    magnitudes = hn::MulAdd(hn::Abs(residual), weight, magnitudes);
    count += hn::CountTrue(tag, hn::Gt(weight, all(0)));
  }
  const float mean = total(magnitudes) / static_cast<float>(std::max<std::size_t>(count, 1));
  return median_magnitude(scratch, grid.length, mean, count);
}

void drop_outliers_simd(const float* residual, const float* root_weight, float limit,
                        std::size_t length, float* target) {
  for (std::size_t i = 0; i < length; i += lanes) {
    const auto outlier = hn::Gt(hn::Abs(load(residual + i) * load(root_weight + i)), all(limit));
    store(hn::IfThenZeroElse(outlier, load(target + i)), target + i);
  }
}

ResidualSums weigh_simd(const Grid& grid, const Reference& reference, const Samples& samples,
                        const float* residual, const Biweight& biweight, float* root_weight,
                        float* weighted) {
  const Vec variance = all(biweight.scale * biweight.scale);
  const Vec slack = all(biweight.misalignment * biweight.misalignment);
  const Vec inverse_cutoff = all(1 / (biweight.cutoff * biweight.cutoff));
  Five sums{all(0), all(0), all(0), all(0), all(0)};
  Vec fourth = all(0);
  for (std::size_t i = 0; i < grid.length; i += lanes) {
    const Vec prior = load(samples.root_weight + i);
    const Vec error = prior * load(residual + i);
    const Vec gx = prior * load(reference.gradient_x + i);
    const Vec gy = prior * load(reference.gradient_y + i);
    const Vec steepness = hn::MulAdd(gx, gx, gy * gy);
    const Vec inverse_limit = inverse_cutoff / hn::MulAdd(slack, steepness, variance);
    const Vec robust = hn::Max(hn::NegMulAdd(error * error, inverse_limit, all(1)), all(0));
    const Vec result = robust * error;
    store(robust * prior, root_weight + i);
    store(result, weighted + i);
    // E[(1 - a z^2)^2 z^2] = 1 - 6a + 15a^2 for a standard normal z.
    const Vec a = variance * inverse_limit;
    const Vec inlier = hn::IfThenElseZero(hn::Gt(robust * prior, all(0)), all(1));
    const Vec expected = inlier * hn::MulAdd(a, hn::MulSub(all(15), a, all(6)), all(1));
    sums.a += inlier;
    sums.b += expected;
    sums.c = hn::MulAdd(result, result, sums.c);
    sums.d = hn::MulAdd(steepness, expected, sums.d);
    sums.e = hn::MulAdd(steepness * result, result, sums.e);
    fourth = hn::MulAdd(steepness * expected, steepness, fourth);
  }
  Vec neighbours = all(0);
  for (std::size_t i = 0; i < grid.length; i += lanes) {
    const Vec next = hn::LoadU(tag, weighted + i + 1) + hn::LoadU(tag, weighted + i + grid.side);
    neighbours = hn::MulAdd(load(weighted + i), next, neighbours);
  }
  return {total(sums.a), total(sums.b), total(sums.c), total(neighbours) / 2,
          total(sums.d), total(sums.e), total(fourth)};
}

void linearise_simd(const Grid& grid, const Reference& reference, const Samples& samples,
                    const float* residual, const float* root_weight, const Linearisation& at,
                    Columns& design, Columns& jacobian) {
  const std::size_t n = grid.length;
  const bool is_range = at.range > 0;
  const Vec offset_sign = all(is_range ? -1.0F : 1.0F);
  const Vec has_gain = all(is_range ? 0.0F : 1.0F);
  const Linearisation k = at;  // a copy, which the stores below cannot alias
  float* const left = design[0];
  float* const right = jacobian[0];
  for (std::size_t i = 0; i < n; i += lanes) {
    const Vec weight = load(root_weight + i);
    const Vec u = load(grid.u + i);
    const Vec v = load(grid.v + i);
    const Vec tilt = weight * all(-k.range);
    const Vec gx = weight * load(reference.gradient_x + i);
    const Vec gy = weight * load(reference.gradient_y + i);
    store_geometry(hn::MulAdd(gx, all(k.inverse_shape[0]), gy * all(k.inverse_shape[2])),
                   hn::MulAdd(gx, all(k.inverse_shape[1]), gy * all(k.inverse_shape[3])),
                   hn::NegMulAdd(gx, u, hn::NegMulAdd(gy, v, tilt)), u, v, left + i, n);
    const Vec hx = weight * all(k.gain) * load(samples.gradient_x + i);
    const Vec hy = weight * all(k.gain) * load(samples.gradient_y + i);
    const Vec warped_u = hn::MulAdd(u, all(k.shape[0]), v * all(k.shape[1]));
    const Vec warped_v = hn::MulAdd(u, all(k.shape[2]), v * all(k.shape[3]));
    store_geometry(hx, hy, hn::NegMulAdd(hx, warped_u, hn::NegMulAdd(hy, warped_v, tilt)), u, v,
                   right + i, n);
    store(weight * offset_sign, left + 8 * n + i);
    store(weight * offset_sign, right + 8 * n + i);
    // Equal standard deviations mean that the residual is orthogonal to the mean of both patches.
    const Vec value = load(reference.value + i);
    const Vec error = load(residual + i);
    store(weight * has_gain * hn::MulAdd(all(0.5F), error, value), left + 9 * n + i);
    store(weight * has_gain * (error + value), right + 9 * n + i);
  }
}

void products_simd(const Columns& left, const Columns& right, bool symmetric, Products& out) {
  constexpr std::size_t block_columns = 5;
  for (std::size_t column = 0; column < channel_columns; column += block_columns) {
    const std::size_t rows = symmetric ? column + block_columns : channel_columns;
    for (std::size_t row = 0; row < rows; row += 2) {
      multiply_block(left[row], right[column], left.length(), &out[row * channel_columns + column]);
    }
  }
}

void project_simd(const Columns& columns, const float* vector, float* out) {
  const std::size_t length = columns.length();
  Five first{all(0), all(0), all(0), all(0), all(0)};
  Five second = first;
  for (std::size_t i = 0; i < length; i += lanes) {
    first.add(load(vector + i), load_five(columns[0] + i, length));
    second.add(load(vector + i), load_five(columns[5] + i, length));
  }
  first.write(out);
  second.write(out + 5);
}

void lagged_scores_simd(const Columns& design, const float* residual, std::size_t lag,
                        Columns& scores, Columns& lagged) {
  const std::size_t length = design.length();
  const float decay = 1 / static_cast<float>(lag + 1);
  for (std::size_t column = 0; column < channel_columns; ++column) {
    float* score = scores[column];
    float* out = lagged[column];
    for (std::size_t i = 0; i < length; i += lanes) {
      store(load(design[column] + i) * load(residual + i), score + i);
    }
    std::fill_n(score + length, lag, 0.0F);
    for (std::size_t i = 0; i < length; i += lanes) {
      // Bartlett's triangle is a sum of running sums.
      Vec running = all(0);
      Vec triangle = all(0);
      for (std::size_t j = 1; j <= lag; ++j) {
        running += hn::LoadU(tag, score + i + j);
        triangle += running;
      }
      store(hn::MulAdd(triangle, all(decay), all(0.5F) * load(score + i)), out + i);
    }
  }
}

}  // namespace rigscope::patch::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::patch::kernels {

HWY_EXPORT(moments_simd);
HWY_EXPORT(residuals_simd);
HWY_EXPORT(drop_outliers_simd);
HWY_EXPORT(weigh_simd);
HWY_EXPORT(linearise_simd);
HWY_EXPORT(products_simd);
HWY_EXPORT(project_simd);
HWY_EXPORT(lagged_scores_simd);

Moments moments(const float* a, const float* b, const float* root_weight, std::size_t length) {
  return HWY_DYNAMIC_DISPATCH(moments_simd)(a, b, root_weight, length);
}

float residuals(const Grid& grid, const Reference& reference, const Samples& samples,
                const Correction& correction, float* out, float* scratch) {
  return HWY_DYNAMIC_DISPATCH(residuals_simd)(grid, reference, samples, correction, out, scratch);
}

void drop_outliers(const float* residual, const float* root_weight, float limit, std::size_t length,
                   float* target) {
  HWY_DYNAMIC_DISPATCH(drop_outliers_simd)(residual, root_weight, limit, length, target);
}

ResidualSums weigh(const Grid& grid, const Reference& reference, const Samples& samples,
                   const float* residual, const Biweight& biweight, float* root_weight,
                   float* weighted) {
  return HWY_DYNAMIC_DISPATCH(weigh_simd)(grid, reference, samples, residual, biweight, root_weight,
                                          weighted);
}

void linearise(const Grid& grid, const Reference& reference, const Samples& samples,
               const float* residual, const float* root_weight, const Linearisation& at,
               Columns& design, Columns& jacobian) {
  HWY_DYNAMIC_DISPATCH(linearise_simd)
  (grid, reference, samples, residual, root_weight, at, design, jacobian);
}

Products cross_products(const Columns& left, const Columns& right) {
  Products out{};
  HWY_DYNAMIC_DISPATCH(products_simd)(left, right, false, out);
  return out;
}

Products own_products(const Columns& columns) {
  Products out{};
  HWY_DYNAMIC_DISPATCH(products_simd)(columns, columns, true, out);
  for (std::size_t row = 1; row < channel_columns; ++row) {
    for (std::size_t column = 0; column < row; ++column) {
      out[row * channel_columns + column] = out[column * channel_columns + row];
    }
  }
  return out;
}

std::array<float, channel_columns> project(const Columns& columns, const float* vector) {
  std::array<float, channel_columns> out{};
  HWY_DYNAMIC_DISPATCH(project_simd)(columns, vector, out.data());
  return out;
}

void lagged_scores(const Columns& design, const float* residual, std::size_t lag, Columns& scores,
                   Columns& lagged) {
  HWY_DYNAMIC_DISPATCH(lagged_scores_simd)(design, residual, lag, scores, lagged);
}

}  // namespace rigscope::patch::kernels
#endif
