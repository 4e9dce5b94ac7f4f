// Highway includes this file once per instruction set. Resampling, the search and the normal
// equations are vectorised by hand. The rest are plain loops, which the compiler vectorises; GCC
// does so only if their structs come by value. Factors are of the whole job on TUM fr1/rpy, with
// AVX2.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "rigscope/patch/match/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/patch/match/kernels.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::patch::kernels::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, 8>;
using Vec = hn::Vec<Tag>;
constexpr Tag tag;
constexpr std::size_t lanes = hn::MaxLanes(tag);

HWY_INLINE Vec all(float value) { return hn::Set(tag, value); }

struct Four {
  Vec a, b, c, d;
};

HWY_INLINE Vec dot(const Four& p, const Four& q) {
  return hn::MulAdd(p.a, q.a, hn::MulAdd(p.b, q.b, hn::MulAdd(p.c, q.c, p.d * q.d)));
}

HWY_INLINE Four cubic_weights(Vec f) {
  const Vec g = all(1) - f;
  const Vec q = all(-0.5F) * f * g;
  return {q * g, hn::MulAdd(q, hn::MulSub(all(3), f, all(2)), g),
          hn::MulAdd(q, hn::MulSub(all(3), g, all(2)), f), q * f};
}

// The cubic B-spline plus 1/42 of its second derivative.
HWY_INLINE Four smooth_weights(Vec f) {
  const auto outer = [](Vec t)
                         HWY_ATTR { return t * hn::MulAdd(t * t, all(1.0F / 6), all(1.0F / 42)); };
  const auto inner = [](Vec t) HWY_ATTR {
    const Vec rise = hn::MulAdd(t, hn::MulSub(t, all(0.5F), all(1)), all(1.0F / 14));
    return hn::MulAdd(t, rise, all(1 - 2 * smooth_tap));
  };
  const Vec g = all(1) - f;
  return {outer(g), inner(f), inner(g), outer(f)};
}

HWY_INLINE Four cubic_slopes(Vec f) {
  const Vec g = all(1) - f;
  return {g * hn::MulSub(all(1.5F), f, all(0.5F)), f * hn::MulSub(all(4.5F), f, all(5)),
          g * hn::NegMulAdd(all(4.5F), g, all(5)), f * hn::NegMulAdd(all(1.5F), g, all(0.5F))};
}

#if HWY_TARGET == HWY_SCALAR
HWY_INLINE Four load_taps(const float* row, const std::int32_t* index) {
  const float* p = row + *index;
  return {all(p[0]), all(p[1]), all(p[2]), all(p[3])};
}
#else
template <typename D>
HWY_INLINE hn::Vec<D> load_quads(D d, const float* row, const std::int32_t* index) {
  if constexpr (hn::MaxLanes(D()) == 8) {
    const hn::Half<D> half;
    return hn::Combine(d, hn::LoadU(half, row + index[4]), hn::LoadU(half, row + index[0]));
  } else {
    return hn::LoadU(d, row + index[0]);
  }
}

// Four adjacent pixels per lane. Loading and transposing is several times faster than gathering.
HWY_INLINE Four load_taps(const float* row, const std::int32_t* index) {
  const Vec p0 = load_quads(tag, row, index);
  const Vec p1 = load_quads(tag, row, index + 1);
  const Vec p2 = load_quads(tag, row, index + 2);
  const Vec p3 = load_quads(tag, row, index + 3);
  const Vec low02 = hn::InterleaveLower(tag, p0, p2);
  const Vec low13 = hn::InterleaveLower(tag, p1, p3);
  const Vec high02 = hn::InterleaveUpper(tag, p0, p2);
  const Vec high13 = hn::InterleaveUpper(tag, p1, p3);
  return {hn::InterleaveLower(tag, low02, low13), hn::InterleaveUpper(tag, low02, low13),
          hn::InterleaveLower(tag, high02, high13), hn::InterleaveUpper(tag, high02, high13)};
}
#endif

struct Sample {
  Vec value, dx, dy;
};

HWY_INLINE Sample bilinear(const float* second_row, std::ptrdiff_t stride,
                           const std::int32_t* index, Vec fx, Vec fy) {
  const Four upper = load_taps(second_row, index);
  const Four lower = load_taps(second_row + stride, index);
  const Vec top = hn::MulAdd(fx, upper.c - upper.b, upper.b);
  const Vec bottom = hn::MulAdd(fx, lower.c - lower.b, lower.b);
  return {hn::MulAdd(fy, bottom - top, top),
          hn::MulAdd(fy, lower.c - lower.b, (all(1) - fy) * (upper.c - upper.b)), bottom - top};
}

template <bool Smooth>
HWY_INLINE Sample bicubic(const float* first_row, std::ptrdiff_t stride, const std::int32_t* index,
                          Vec fx, Vec fy) {
  const Four weights = Smooth ? smooth_weights(fx) : cubic_weights(fx);
  const Four slopes = cubic_slopes(fx);
  Four values;
  Four derivatives;
  const auto add_row = [&](int row, Vec& value, Vec& derivative) HWY_ATTR {
    const Four taps = load_taps(first_row + row * stride, index);
    value = dot(taps, weights);
    derivative = dot(taps, slopes);
  };
  add_row(0, values.a, derivatives.a);
  add_row(1, values.b, derivatives.b);
  add_row(2, values.c, derivatives.c);
  add_row(3, values.d, derivatives.d);
  if constexpr (Smooth) return {dot(values, smooth_weights(fy)), all(0), all(0)};
  const Four across = cubic_weights(fy);
  return {dot(values, across), dot(derivatives, across), dot(values, cubic_slopes(fy))};
}

// By hand, because it makes tracking 1.2 times as fast as scalar code does.
template <bool Smooth>
std::size_t sample(const Plane& plane, const Places& places, const float* root_weight, float pivot,
                   const Samples& out) {
  const std::ptrdiff_t stride = plane.stride();
  const float* first_row = plane.row(-1) - 1;
  const std::size_t length = places.index.size();
  std::size_t count = 0;
  for (std::size_t i = 0; i < length; i += lanes) {
    const std::int32_t* index = &places.index[i];
    const Vec fx = hn::Load(tag, places.fractions[0] + i);
    const Vec fy = hn::Load(tag, places.fractions[1] + i);
    Sample s = bicubic<Smooth>(first_row, stride, index, fx, fy);
    auto present = hn::Eq(s.value, s.value);
    if (!hn::AllTrue(tag, present)) {
      const Sample near = bilinear(first_row + stride, stride, index, fx, fy);
      s = {hn::IfThenElse(present, s.value, near.value), hn::IfThenElse(present, s.dx, near.dx),
           hn::IfThenElse(present, s.dy, near.dy)};
      present = hn::Eq(s.value, s.value);
    }
    const Vec weight = hn::IfThenElseZero(present, hn::Load(tag, root_weight + i));
    hn::Store(hn::IfThenElseZero(present, s.value - all(pivot)), tag, out.value + i);
    hn::Store(hn::IfThenElseZero(present, s.dx), tag, out.gradient_x + i);
    hn::Store(hn::IfThenElseZero(present, s.dy), tag, out.gradient_y + i);
    hn::Store(weight, tag, out.root_weight + i);
    count += hn::CountTrue(tag, hn::Gt(weight, all(0)));
  }
  return count;
}

// Weighted sums of the window (t) and the image (i) over the pixels that both have.
struct Overlap {
  Vec weight, t, tt, i, ii, ti;
};

template <bool Holes>
HWY_INLINE Overlap overlap(const SlidingWindow& window, const float* block, float variance) {
  const Vec zero = all(0);
  const Vec pivot = all(window.pivot);
  Overlap sum{Holes ? zero : all(1), zero, Holes ? zero : all(variance), zero, zero, zero};
  std::size_t k = 0;
  for (std::size_t y = 0; y < window.side; ++y, block += window.block_side) {
    for (std::size_t x = 0; x < window.side; ++x, ++k) {
      Vec pixel = hn::LoadU(tag, block + x) - pivot;
      Vec weight = all(window.weight[k]);
      const Vec value = all(window.value[k]);
      if constexpr (Holes) {
        const auto present = hn::Eq(pixel, pixel);
        pixel = hn::IfThenElseZero(present, pixel);
        weight = hn::IfThenElseZero(present, weight);
        sum.weight += weight;
        sum.t = hn::MulAdd(weight, value, sum.t);
        sum.tt = hn::MulAdd(weight * value, value, sum.tt);
      }
      const Vec weighted = weight * pixel;
      sum.i += weighted;
      sum.ii = hn::MulAdd(weighted, pixel, sum.ii);
      sum.ti = hn::MulAdd(weighted, value, sum.ti);
    }
  }
  return sum;
}

HWY_INLINE Vec difference_variance(const SlidingWindow& window, const Overlap& sum,
                                   float variance) {
  constexpr float least_overlap = 0.4F;  // of the weight; less would correlate by chance
  constexpr float hole_cost = 0.15F;     // of `unknown`, so that hiding in holes does not pay
  constexpr float tiny = 1e-30F;
  const Vec scale = all(1) / hn::Max(sum.weight, all(least_overlap));
  const Vec mean_t = sum.t * scale;
  const Vec mean_i = sum.i * scale;
  const Vec tt = hn::Max(hn::MulSub(sum.tt, scale, mean_t * mean_t), all(0));
  const Vec ii = hn::Max(hn::MulSub(sum.ii, scale, mean_i * mean_i), all(0));
  const Vec ti = hn::MulSub(sum.ti, scale, mean_t * mean_i);
  Vec cost = hn::NegMulAdd(all(2), ti, tt + ii);
  if (window.free_gain) {
    const Vec correlation = ti / hn::Sqrt(hn::MulAdd(tt, ii, all(tiny)));
    cost = all(2 * variance) * (all(1) - correlation);
  }
  const Vec level = mean_i - mean_t;
  cost = hn::MulAdd(all(window.level_cost) * level, level, hn::Max(cost, all(0)));
  cost = hn::MulAdd(all(1) - sum.weight, all(hole_cost * window.unknown), cost);
  return hn::IfThenElse(hn::Lt(sum.weight, all(least_overlap)), all(window.unknown), cost);
}

// By hand, because it makes tracking 1.8 times as fast as scalar code does.
void slide(const SlidingWindow& window, float* out) {
  float variance = 0;
  for (std::size_t k = 0; k < window.side * window.side; ++k) {
    variance += window.weight[k] * window.value[k] * window.value[k];
  }
  const std::size_t places = window.block_side - window.side + 1;
  for (std::size_t y = 0; y < places; ++y) {
    for (std::size_t x = 0; x < places; x += lanes) {
      const float* block = window.block + y * window.block_side + x;
      Overlap sum = overlap<false>(window, block, variance);
      if (!hn::AllFalse(tag, hn::And(hn::IsNaN(sum.i), hn::FirstN(tag, places - x)))) {
        sum = overlap<true>(window, block, variance);
      }
      hn::StoreU(difference_variance(window, sum, variance), tag, out + y * places + x);
    }
  }
}

// Five columns of `left` times Count of `right`: ten sums fit every instruction set's registers.
// By hand, because it makes tracking 1.3 times as fast as scalar code does.
constexpr int block_rows = 5;
template <int Count>
void multiply_block(const float* left, const float* right, std::size_t length, float* out) {
  const hn::CappedTag<float, Columns::widest_vector> wide;
  hn::Vec<decltype(wide)> sums[Count * block_rows];
  for (auto& sum : sums) sum = hn::Zero(wide);
  for (std::size_t i = 0; i < length; i += hn::Lanes(wide)) {
    for (int k = 0; k < Count * block_rows; ++k) {
      sums[k] = hn::MulAdd(hn::Load(wide, left + k % block_rows * length + i),
                           hn::Load(wide, right + k / block_rows * length + i), sums[k]);
    }
  }
  for (int k = 0; k < Count * block_rows; ++k)
    out[k / block_rows * channel_columns + k % block_rows] =
        hn::GetLane(hn::SumOfLanes(wide, sums[k]));
}

Products products(const Columns& left, const Columns& right) {
  const bool symmetric = &left == &right;
  Products out;
  for (int row = 0; row < channel_columns; row += block_rows) {
    for (int column = 0; column < (symmetric ? row + block_rows : channel_columns); column += 2)
      multiply_block<2>(left[row], right[column], left.length(), &out(row, column));
  }
  return symmetric ? Products(out.selfadjointView<Eigen::Lower>()) : out;
}

Projection project(const Columns& columns, const float* vector) {
  Projection out;
  for (int row = 0; row < channel_columns; row += block_rows)
    multiply_block<1>(columns[row], vector, columns.length(), &out[row]);
  return out;
}

// The sum of the squared Catmull-Rom weights at a fraction f of a pixel.
HWY_INLINE float noise_kept(float f) {
  const float q = f - f * f;
  return 1 - q * q * (5 * q + 4.5F);
}

// Anything outside, NaN included, is sent into the border of holes.
HWY_INLINE float confine(float at, float size) { return std::min(size, std::max(-2.0F, at)); }

float warp_grid(Grid grid, const Warp& warp, const Plane& plane, Places& out) {
  out.index.resize(grid.length);
  if (out.fractions.length() != grid.length) out.fractions = Columns(2, grid.length);
  const Eigen::Matrix2f a = warp.shape.cast<float>();
  const Eigen::Vector2f p = warp.position.cast<float>();
  const Eigen::Vector2f c = warp.keystone.cast<float>();
  const auto width = static_cast<float>(plane.width()), height = static_cast<float>(plane.height());
  const auto stride = static_cast<int>(plane.stride());
  float *const fraction_x = out.fractions[0], *const fraction_y = out.fractions[1];
  std::int32_t* const index = out.index.data();
  float kept = 0;
#pragma omp simd reduction(+ : kept)
  for (std::size_t i = 0; i < grid.length; ++i) {
    const float u = grid.u[i], v = grid.v[i];
    const float scale = 1 / (u * c[0] + (v * c[1] + 1));
    const float x = confine((u * a(0, 0) + v * a(0, 1)) * scale + p[0], width);
    const float y = confine((u * a(1, 0) + v * a(1, 1)) * scale + p[1], height);
    index[i] = static_cast<int>(std::floor(y)) * stride + static_cast<int>(std::floor(x));
    kept += noise_kept(fraction_x[i] = x - std::floor(x)) *
            noise_kept(fraction_y[i] = y - std::floor(y));
  }
  return kept / static_cast<float>(grid.length);
}

Moments moments(const float* a, const float* b, const float* root_weight, std::size_t length) {
  float total = 0, sum_a = 0, sum_b = 0, aa = 0, bb = 0, ab = 0;
#pragma omp simd reduction(+ : total, sum_a, sum_b)
  for (std::size_t i = 0; i < length; ++i) {
    const float weight = root_weight[i] * root_weight[i];
    total += weight;
    sum_a += weight * a[i];
    sum_b += weight * b[i];
  }
  const float weight = total > 0 ? total : 1;
  const float mean_a = sum_a / weight, mean_b = sum_b / weight;
#pragma omp simd reduction(+ : aa, bb, ab)
  for (std::size_t i = 0; i < length; ++i) {
    const float p = root_weight[i] * (a[i] - mean_a), q = root_weight[i] * (b[i] - mean_b);
    aa += p * p;
    bb += q * q;
    ab += p * q;
  }
  return {mean_a, mean_b, aa / weight, bb / weight, ab / weight};
}

// The median magnitude is at most twice the mean: bisect below that, on a log scale, to about 5%.
// Only `count` of the magnitudes have weight; the others are 0.
float median_magnitude(const float* magnitudes, std::size_t length, float mean, int count) {
  float median = 0.1F * mean;
  for (const float step : {0.2F, 0.45F, 0.67F, 0.82F, 0.9F, 0.95F}) {
    int above = 0;
    for (std::size_t i = 0; i < length; ++i) above += magnitudes[i] <= median ? 0 : 1;
    median *= 2 * above > count ? 1 / step : step;
  }
  return median;
}

float residuals(Grid grid, Reference reference, Samples samples, Correction c, float* out,
                float* scratch) {
  float sum = 0;
  int count = 0;
#pragma omp simd reduction(+ : sum, count)
  for (std::size_t i = 0; i < grid.length; ++i) {
    const float shift = c.slope_u * grid.u[i] + (c.slope_v * grid.v[i] + c.offset);
    out[i] = c.gain * samples.value[i] + shift - reference.value[i];
    sum += scratch[i] = std::abs(out[i]) * samples.root_weight[i];
    count += samples.root_weight[i] > 0 ? 1 : 0;
  }
  return median_magnitude(scratch, grid.length, count > 0 ? sum / count : 0, count);
}

ResidualSums weigh(Grid grid, Reference reference, Samples samples, const float* residual,
                   const Biweight& biweight, float* root_weight, float* weighted) {
  const float variance = biweight.scale * biweight.scale;
  const float slack = biweight.misalignment * biweight.misalignment;
  const float inverse_cutoff = 1 / (biweight.cutoff * biweight.cutoff);
  float inliers = 0, expected = 0, squares = 0, neighbours = 0;
  float steep_expected = 0, steep_squares = 0, fourth = 0;
#pragma omp simd reduction(+ : inliers, expected, squares, steep_expected, steep_squares, fourth)
  for (std::size_t i = 0; i < grid.length; ++i) {
    const float prior = samples.root_weight[i], error = prior * residual[i];
    const float gx = prior * reference.gradient_x[i], gy = prior * reference.gradient_y[i];
    const float steepness = gx * gx + gy * gy;
    const float inverse_limit = inverse_cutoff / (slack * steepness + variance);
    const float parabola = 1 - error * error * inverse_limit, robust = parabola > 0 ? parabola : 0;
    const float result = weighted[i] = robust * error;
    const float inlier = (root_weight[i] = robust * prior) > 0 ? 1 : 0;
    // E[(1 - a z^2)^2 z^2] = 1 - 6a + 15a^2 for a standard normal z.
    const float a = variance * inverse_limit, expectation = inlier * (a * (15 * a - 6) + 1);
    inliers += inlier;
    expected += expectation;
    squares += result * result;
    steep_expected += steepness * expectation;
    steep_squares += steepness * result * result;
    fourth += steepness * expectation * steepness;
  }
#pragma omp simd reduction(+ : neighbours)
  for (std::size_t i = 0; i < grid.length; ++i)
    neighbours += weighted[i] * (weighted[i + 1] + weighted[i + grid.side]);
  return {inliers, expected, squares, neighbours / 2, steep_expected, steep_squares, fourth};
}

// One pixel's derivatives, in the order of a channel's columns.
HWY_INLINE void store_row(float x, float y, float radial, float u, float v, float offset,
                          float gain, float* out, std::size_t step) {
  const std::array row{x, y, x * u, x * v, y * u, y * v, radial * u, radial * v, offset, gain};
  for (std::size_t k = 0; k < row.size(); ++k) out[k * step] = row[k];
}

// With x' = p + A u / (1 + c·u) and the search image's gradient g, the residual's derivatives at
// c = 0 are g by p, g uᵀ by A, and -(g·A u + range) u by c. The template's gradient is Aᵀg.
void linearise(Grid grid, Reference reference, Samples samples, const float* residual,
               const float* root_weight, const Matrix2& shape, float gain, float range,
               Columns& design, Columns& jacobian) {
  const std::size_t n = grid.length;
  const Eigen::Matrix2f a = shape.cast<float>(), b = shape.inverse().cast<float>();
  const float offset_sign = range > 0 ? -1 : 1, has_gain = range > 0 ? 0 : 1;
  float *const left = design[0], *const right = jacobian[0];
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i) {
    const float weight = root_weight[i], u = grid.u[i], v = grid.v[i], tilt = -weight * range;
    const float gx = weight * reference.gradient_x[i], gy = weight * reference.gradient_y[i];
    const float hx = weight * gain * samples.gradient_x[i];
    const float hy = weight * gain * samples.gradient_y[i];
    const float value = reference.value[i], error = residual[i];
    // Equal standard deviations mean that the residual is orthogonal to the mean of both patches.
    store_row(gx * b(0, 0) + gy * b(1, 0), gx * b(0, 1) + gy * b(1, 1), tilt - gy * v - gx * u, u,
              v, weight * offset_sign, weight * has_gain * (value + error / 2), left + i, n);
    store_row(hx, hy, tilt - hy * (u * a(1, 0) + v * a(1, 1)) - hx * (u * a(0, 0) + v * a(0, 1)), u,
              v, weight * offset_sign, weight * has_gain * (value + error), right + i, n);
  }
}

void lagged_scores(const Columns& design, const float* residual, std::size_t lag, Columns& scores,
                   Columns& lagged) {
  const std::size_t length = design.length();
  for (int column = 0; column < channel_columns; ++column) {
    float *const score = scores[column], *const out = lagged[column];
    for (std::size_t i = 0; i < length; ++i)
      out[i] = (score[i] = design[column][i] * residual[i]) / 2;
    std::fill_n(score + length, lag, 0.0F);
    for (std::size_t j = 1; j <= lag; ++j) {
      const float weight = 1 - static_cast<float>(j) / static_cast<float>(lag + 1);
      for (std::size_t i = 0; i < length; ++i) out[i] += weight * score[i + j];
    }
  }
}

constexpr Loops table{warp_grid, sample<false>, sample<true>, moments,       residuals, weigh,
                      linearise, products,      project,      lagged_scores, slide};

}  // namespace

const Loops* compiled_loops() { return &table; }

}  // namespace rigscope::patch::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::patch::kernels {

HWY_EXPORT(compiled_loops);
const Loops& loops() { return *HWY_DYNAMIC_DISPATCH(compiled_loops)(); }

}  // namespace rigscope::patch::kernels
#endif
