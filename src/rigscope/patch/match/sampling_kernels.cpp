// Resampling and sliding-window search. Highway includes this file once per instruction set.
#include <cmath>
#include <cstdint>

#include "rigscope/patch/match/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/patch/match/sampling_kernels.cpp"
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

// The sum of the squared Catmull-Rom weights.
HWY_INLINE Vec noise_kept(Vec f) {
  const Vec q = hn::NegMulAdd(f, f, f);
  return hn::NegMulAdd(q * q, hn::MulAdd(all(5), q, all(4.5F)), all(1));
}

HWY_INLINE Vec linear(Vec u, Vec v, float per_u, float per_v, float constant) {
  return hn::MulAdd(u, all(per_u), hn::MulAdd(v, all(per_v), all(constant)));
}

// Anything outside, NaN included, is sent into the border of holes.
HWY_INLINE Vec confine(Vec position, Vec size) {
  return hn::IfThenElse(hn::Gt(position, all(-2)), hn::Min(position, size), all(-2));
}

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

HWY_INLINE Sample bicubic(const float* first_row, std::ptrdiff_t stride, const std::int32_t* index,
                          Vec fx, Vec fy) {
  const Four weights = cubic_weights(fx);
  const Four slopes = cubic_slopes(fx);
  Four values;
  Four derivatives;
  Four taps = load_taps(first_row, index);
  values.a = dot(taps, weights);
  derivatives.a = dot(taps, slopes);
  taps = load_taps(first_row + stride, index);
  values.b = dot(taps, weights);
  derivatives.b = dot(taps, slopes);
  taps = load_taps(first_row + 2 * stride, index);
  values.c = dot(taps, weights);
  derivatives.c = dot(taps, slopes);
  taps = load_taps(first_row + 3 * stride, index);
  values.d = dot(taps, weights);
  derivatives.d = dot(taps, slopes);
  const Four across = cubic_weights(fy);
  return {dot(values, across), dot(derivatives, across), dot(values, cubic_slopes(fy))};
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
  constexpr float least_overlap = 0.4F;
  constexpr float hole_cost = 0.15F;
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

}  // namespace

float warp_grid_simd(const Grid& grid, const Projective& given, const Plane& plane, Places& out) {
  const hn::RebindToSigned<Tag> ints;
  const Projective warp = given;  // a copy, which the stores below cannot alias
  const auto stride = hn::Set(ints, static_cast<std::int32_t>(plane.stride()));
  const Vec width = all(static_cast<float>(plane.width()));
  const Vec height = all(static_cast<float>(plane.height()));
  std::int32_t* const index = out.index.data();
  float* const fractions_x = out.fractions[0];
  float* const fractions_y = out.fractions[1];
  Vec kept = all(0);
  for (std::size_t i = 0; i < grid.length; i += lanes) {
    const Vec u = hn::Load(tag, grid.u + i);
    const Vec v = hn::Load(tag, grid.v + i);
    const Vec scale = all(1) / linear(u, v, warp.keystone[0], warp.keystone[1], 1);
    const Vec x = confine(
        hn::MulAdd(linear(u, v, warp.shape[0], warp.shape[1], 0), scale, all(warp.position[0])),
        width);
    const Vec y = confine(
        hn::MulAdd(linear(u, v, warp.shape[2], warp.shape[3], 0), scale, all(warp.position[1])),
        height);
    const Vec column = hn::Floor(x);
    const Vec row = hn::Floor(y);
    hn::StoreU(hn::ConvertTo(ints, row) * stride + hn::ConvertTo(ints, column), ints, index + i);
    hn::Store(x - column, tag, fractions_x + i);
    hn::Store(y - row, tag, fractions_y + i);
    kept = hn::MulAdd(noise_kept(x - column), noise_kept(y - row), kept);
  }
  return hn::GetLane(hn::SumOfLanes(tag, kept)) / static_cast<float>(grid.length);
}

std::size_t sample_simd(const Plane& plane, const Places& places, const float* root_weight,
                        float pivot, const Samples& out) {
  const std::ptrdiff_t stride = plane.stride();
  const float* first_row = plane.row(-1) - 1;
  const std::size_t length = places.index.size();
  std::size_t count = 0;
  for (std::size_t i = 0; i < length; i += lanes) {
    const std::int32_t* index = &places.index[i];
    const Vec fx = hn::Load(tag, places.fractions[0] + i);
    const Vec fy = hn::Load(tag, places.fractions[1] + i);
    Sample s = bicubic(first_row, stride, index, fx, fy);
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

void slide_simd(const SlidingWindow& window, float* out) {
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

}  // namespace rigscope::patch::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::patch::kernels {

HWY_EXPORT(warp_grid_simd);
HWY_EXPORT(sample_simd);
HWY_EXPORT(slide_simd);

float warp_grid(const Grid& grid, const Projective& warp, const Plane& plane, Places& out) {
  out.index.resize(grid.length);
  if (out.fractions.length() != grid.length) out.fractions = Columns(2, grid.length);
  return HWY_DYNAMIC_DISPATCH(warp_grid_simd)(grid, warp, plane, out);
}

std::size_t sample(const Plane& plane, const Places& places, const float* root_weight, float pivot,
                   const Samples& out) {
  return HWY_DYNAMIC_DISPATCH(sample_simd)(plane, places, root_weight, pivot, out);
}

void slide(const SlidingWindow& window, float* out) {
  HWY_DYNAMIC_DISPATCH(slide_simd)(window, out);
}

}  // namespace rigscope::patch::kernels
#endif
