#include "rigscope/noise/samples/passes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <vector>

#include "rigscope/core/constants.hpp"

// With plain loops and Eigen's FFT in their place, `rigscope noise` takes over twice as long on
// nine hours of two markers.

// Highway compiles the rest of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/noise/samples/passes.cpp"
#include <hwy/aligned_allocator.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::noise::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, tap_multiple> wide;
using Doubles = decltype(hn::Zero(wide));

/// The values from `at` on, with missing ones past the end.
template <class Value>
HWY_INLINE Doubles load_doubles(std::span<const Value> values, std::size_t at) {
  if (at + hn::Lanes(wide) <= values.size()) [[likely]] {
    if constexpr (std::is_same_v<Value, double>) {
      return hn::LoadU(wide, values.data() + at);
    } else {
      return hn::PromoteTo(wide,
                           hn::LoadU(hn::Rebind<float, decltype(wide)>(), values.data() + at));
    }
  }
  std::array<double, tap_multiple> rest{};
  for (double& x : rest) x = at < values.size() ? values[at++] : missing_value;
  return hn::LoadU(wide, rest.data());
}

HWY_INLINE Doubles or_zero(Doubles x) { return hn::IfThenElseZero(hn::Eq(x, x), x); }
HWY_INLINE double total(Doubles x) { return hn::GetLane(hn::SumOfLanes(wide, x)); }
HWY_INLINE std::size_t present(Doubles x) { return hn::CountTrue(wide, hn::Eq(x, x)); }

Moments find_moments(std::span<const double> values) {
  std::size_t first = 0;
  while (first < values.size() && std::isnan(values[first])) ++first;
  if (first == values.size()) return moments({});
  // Sums about a sample of the data cancel no more than the spread itself.
  const Doubles origin = hn::Set(wide, values[first]);
  Doubles lowest = origin;
  Doubles highest = origin;
  Doubles sum = hn::Zero(wide);
  Doubles squares = sum;
  std::size_t count = 0;
  for (std::size_t i = first; i < values.size(); i += hn::Lanes(wide)) {
    Doubles x = load_doubles(values, i);
    count += present(x);
    x = hn::IfThenElse(hn::Eq(x, x), x, origin);
    lowest = hn::Min(lowest, x);
    highest = hn::Max(highest, x);
    x = hn::Sub(x, origin);
    sum = hn::Add(sum, x);
    squares = hn::MulAdd(x, x, squares);
  }
  const auto n = static_cast<double>(count);
  const double scatter = std::max(0.0, total(squares) - square(total(sum)) / n);
  return {count, values[first] + total(sum) / n, count > 1 ? std::sqrt(scatter / (n - 1)) : 0,
          hn::GetLane(hn::MinOfLanes(wide, lowest)), hn::GetLane(hn::MaxOfLanes(wide, highest))};
}

AllanSquares find_allan_squares(std::span<const double> values) {
  Doubles sum = hn::Zero(wide);
  Doubles first = sum;  // The largest in each lane, and the next.
  Doubles second = sum;
  std::size_t count = 0;
  for (std::size_t i = 0; i + 1 < values.size(); i += hn::Lanes(wide)) {
    const Doubles change = hn::Sub(load_doubles(values, i + 1), load_doubles(values, i));
    const Doubles squared = or_zero(hn::Mul(change, change));
    count += present(change);
    sum = hn::Add(sum, squared);
    second = hn::Max(second, hn::Min(first, squared));
    first = hn::Max(first, squared);
  }
  const Doubles top = hn::MaxOfLanes(wide, first);
  const auto is_top = hn::Eq(first, top);
  const Doubles next = hn::CountTrue(wide, is_top) > 1
                           ? top
                           : hn::MaxOfLanes(wide, hn::IfThenElse(is_top, second, first));
  return {total(sum) / 2, static_cast<double>(count), hn::GetLane(hn::Add(top, next)) / 2};
}

void take_line(std::span<const double> values, double level, double slope, double scale,
               float* out) {
  const auto count = static_cast<int>(values.size());  // An int converts in SIMD on every set.
  for (int i = 0; i < count; ++i)
    out[i] = static_cast<float>((values[i] - level - slope * i) * scale);
}

ShapeSums find_shape_sums(std::span<const float> values) {
  Doubles second = hn::Zero(wide);
  Doubles fourth = second;
  Doubles products = second;
  Doubles pair_squares = second;
  std::size_t count = 0;
  for (std::size_t i = 0; i < values.size(); i += hn::Lanes(wide)) {
    const Doubles x = load_doubles(values, i);
    const Doubles next = load_doubles(values, i + 1);
    const Doubles squared = hn::Mul(x, x);
    count += present(x);
    second = hn::Add(second, or_zero(squared));
    fourth = hn::MulAdd(or_zero(squared), or_zero(squared), fourth);
    products = hn::Add(products, or_zero(hn::Mul(x, next)));
    pair_squares = hn::Add(pair_squares, or_zero(hn::MulAdd(next, next, squared)));
  }
  return {static_cast<double>(count), total(second), total(fourth), total(products),
          total(pair_squares) / 2};
}

CarrierSum find_carrier_sum(std::span<const float> values, const double* real,
                            const double* imaginary) {
  Doubles real_sum = hn::Zero(wide);
  Doubles imaginary_sum = real_sum;
  std::size_t count = 0;
  for (std::size_t i = 0; i < values.size(); i += hn::Lanes(wide)) {
    const Doubles x = load_doubles(values, i);
    count += present(x);
    real_sum =
        hn::Add(real_sum, or_zero(hn::Mul(x, load_doubles<double>({real, values.size()}, i))));
    imaginary_sum = hn::Add(
        imaginary_sum, or_zero(hn::Mul(x, load_doubles<double>({imaginary, values.size()}, i))));
  }
  return {{total(real_sum), total(imaginary_sum)}, static_cast<double>(count)};
}

void take_filtered(const double* x, std::span<const double> taps, std::size_t step,
                   std::span<double> out) {
  for (double& value : out) {
    Doubles sum = hn::Zero(wide);
    for (std::size_t k = 0; k < taps.size(); k += hn::Lanes(wide))
      sum = hn::MulAdd(hn::LoadU(wide, x + k), hn::LoadU(wide, taps.data() + k), sum);
    value = total(sum);
    x += step;
  }
}

// The FFT works on rows. Row i holds sample i of several segments, one in each lane: first those
// that serve as real parts, then as many imaginary ones. No step then crosses lanes. For z = a +
// ib, |A[k]|² + |B[k]|² = (|Z[k]|² + |Z[n - k]|²) / 2, so the two never need to be separated.
constexpr hn::CappedTag<float, segments_at_once / 2> narrow;
using Floats = decltype(hn::Zero(narrow));

HWY_INLINE void store_turned(Floats real, Floats imaginary, std::complex<float> turn, float* row) {
  const Floats cosine = hn::Set(narrow, turn.real());
  const Floats sine = hn::Set(narrow, turn.imag());
  hn::Store(hn::NegMulAdd(imaginary, sine, hn::Mul(real, cosine)), narrow, row);
  hn::Store(hn::MulAdd(real, sine, hn::Mul(imaginary, cosine)), narrow, row + hn::Lanes(narrow));
}

/// One radix-4 step of a decimation in frequency, in place.
HWY_INLINE void split_in_four(float* rows, std::size_t n, const std::complex<float>* turns,
                              std::size_t stride) {
  const std::size_t lanes = hn::Lanes(narrow);
  const std::size_t apart = n / 4 * 2 * lanes;
  for (std::size_t i = 0; i < n / 4; ++i, rows += 2 * lanes) {
    const Floats ar = hn::Load(narrow, rows);
    const Floats ai = hn::Load(narrow, rows + lanes);
    const Floats br = hn::Load(narrow, rows + apart);
    const Floats bi = hn::Load(narrow, rows + apart + lanes);
    const Floats cr = hn::Load(narrow, rows + 2 * apart);
    const Floats ci = hn::Load(narrow, rows + 2 * apart + lanes);
    const Floats dr = hn::Load(narrow, rows + 3 * apart);
    const Floats di = hn::Load(narrow, rows + 3 * apart + lanes);
    hn::Store((ar + cr) + (br + dr), narrow, rows);
    hn::Store((ai + ci) + (bi + di), narrow, rows + lanes);
    store_turned((ar - cr) + (bi - di), (ai - ci) - (br - dr), turns[i * stride], rows + apart);
    store_turned((ar + cr) - (br + dr), (ai + ci) - (bi + di), turns[2 * i * stride],
                 rows + 2 * apart);
    store_turned((ar - cr) - (bi - di), (ai - ci) + (br - dr), turns[3 * i * stride],
                 rows + 3 * apart);
  }
}

/// Adds |Z|², summed over the lanes, to power[0], power[stride] ... Depth first, for the cache.
void add_row_power(float* rows, std::size_t n, const std::complex<float>* turns, std::size_t stride,
                   double* power) {
  const std::size_t lanes = hn::Lanes(narrow);
  split_in_four(rows, n, turns, stride);
  if (n > 8) {
    for (std::size_t k = 0; k < 4; ++k)
      add_row_power(rows + k * n / 2 * lanes, n / 4, turns, 4 * stride, power + k * stride);
    return;
  }
  for (std::size_t k = 0; k < 4; ++k, rows += n / 2 * lanes) {
    Floats real = hn::Load(narrow, rows);
    Floats imaginary = hn::Load(narrow, rows + lanes);
    if (n == 8) {  // A last step of radix 2.
      const Floats other_real = hn::Load(narrow, rows + 2 * lanes);
      const Floats other_imaginary = hn::Load(narrow, rows + 3 * lanes);
      const Floats x = real - other_real;
      const Floats y = imaginary - other_imaginary;
      power[(k + 4) * stride] += hn::GetLane(hn::SumOfLanes(narrow, hn::MulAdd(x, x, y * y)));
      real = real + other_real;
      imaginary = imaginary + other_imaginary;
    }
    power[k * stride] +=
        hn::GetLane(hn::SumOfLanes(narrow, hn::MulAdd(real, real, imaginary * imaginary)));
  }
}

/// Copies four samples of each of four segments into four rows, or does so one by one where a
/// vector holds fewer.
HWY_INLINE void transpose(const float* const* segments, std::size_t at, float* rows) {
  const std::size_t width = 2 * hn::Lanes(narrow);
#if HWY_TARGET == HWY_SCALAR
  for (std::size_t k = 0; k < 4 * width; ++k) rows[k] = segments[k % width][at + k / width];
#else
  const hn::Full128<float> four;
  for (std::size_t s = 0; s < width; s += 4) {
    const auto a = hn::LoadU(four, segments[s] + at);
    const auto b = hn::LoadU(four, segments[s + 1] + at);
    const auto c = hn::LoadU(four, segments[s + 2] + at);
    const auto d = hn::LoadU(four, segments[s + 3] + at);
    const auto low_ac = hn::InterleaveLower(four, a, c);
    const auto low_bd = hn::InterleaveLower(four, b, d);
    const auto high_ac = hn::InterleaveUpper(four, a, c);
    const auto high_bd = hn::InterleaveUpper(four, b, d);
    hn::Store(hn::InterleaveLower(four, low_ac, low_bd), four, rows + s);
    hn::Store(hn::InterleaveUpper(four, low_ac, low_bd), four, rows + width + s);
    hn::Store(hn::InterleaveLower(four, high_ac, high_bd), four, rows + 2 * width + s);
    hn::Store(hn::InterleaveUpper(four, high_ac, high_bd), four, rows + 3 * width + s);
  }
#endif
}

/// Fills the rows and windows them, a stretch at a time that stays in the cache.
void fill_rows(std::span<const float* const> segments, std::span<const double> window,
               bool of_weights, float* rows, std::uint8_t* has_gap) {
  const std::size_t stretch = std::min<std::size_t>(128, window.size());
  const std::size_t lanes = hn::Lanes(narrow);
  alignas(64) std::array<float, segments_at_once> is_used{};
  alignas(64) std::array<float, segments_at_once> sums{};  // NaN where a sample is.
  std::array<const float*, segments_at_once> padded{};
  for (std::size_t s = 0; s < segments_at_once; ++s) {
    is_used[s] = s < segments.size() ? 1 : 0;
    padded[s] = segments[std::min(s, segments.size() - 1)];
  }
  for (std::size_t start = 0; start < window.size(); start += stretch) {
    for (std::size_t i = start; i < start + stretch; i += 4)
      transpose(padded.data(), i, rows + i * 2 * lanes);
    for (std::size_t half = 0; half < 2 * lanes; half += lanes) {
      const Floats used = hn::Load(narrow, &is_used[half]);
      Floats sum = hn::Load(narrow, &sums[half]);
      for (std::size_t i = start; i < start + stretch; ++i) {
        float* const row = rows + i * 2 * lanes + half;
        const Floats x = hn::Load(narrow, row);
        const Floats weight = used * hn::Set(narrow, static_cast<float>(window[i]));
        sum = hn::Or(sum, hn::VecFromMask(narrow, hn::IsNaN(x)));
        hn::Store(hn::IfThenElseZero(hn::Eq(x, x), of_weights ? weight : weight * x), narrow, row);
      }
      hn::Store(sum, narrow, &sums[half]);
    }
  }
  for (std::size_t s = 0; s < segments.size(); ++s) has_gap[s] = std::isnan(sums[s]) ? 1 : 0;
}

void sum_periodograms(std::span<const float* const> segments, std::span<const double> window,
                      bool of_weights, const std::complex<float>* turns, double* power,
                      std::uint8_t* has_gap) {
  const std::size_t n = window.size();
  const std::size_t at_once = 2 * hn::Lanes(narrow);
  const auto rows = hwy::AllocateAligned<float>(n * at_once);
  std::vector<double> both_signs(n);
  for (std::size_t first = 0; first < segments.size(); first += at_once) {
    fill_rows(segments.subspan(first, std::min(at_once, segments.size() - first)), window,
              of_weights, rows.get(), has_gap + first);
    add_row_power(rows.get(), n, turns, 1, both_signs.data());
  }
  for (std::size_t k = 0; k <= n / 2; ++k)
    power[k] += (both_signs[k] + both_signs[(n - k) & (n - 1)]) / 2;
}

}  // namespace rigscope::noise::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::noise {

HWY_EXPORT(find_moments);
HWY_EXPORT(find_allan_squares);
HWY_EXPORT(take_line);
HWY_EXPORT(find_shape_sums);
HWY_EXPORT(find_carrier_sum);
HWY_EXPORT(take_filtered);
HWY_EXPORT(sum_periodograms);

Moments quick_moments(std::span<const double> values) {
  return HWY_DYNAMIC_DISPATCH(find_moments)(values);
}

AllanSquares allan_squares(std::span<const double> values) {
  return HWY_DYNAMIC_DISPATCH(find_allan_squares)(values);
}

void subtract_line(std::span<const double> values, double level, double slope, double scale,
                   float* out) {
  HWY_DYNAMIC_DISPATCH(take_line)(values, level, slope, scale, out);
}

ShapeSums shape_sums(std::span<const float> values) {
  return HWY_DYNAMIC_DISPATCH(find_shape_sums)(values);
}

CarrierSum carrier_sum(std::span<const float> values, const double* real, const double* imaginary) {
  return HWY_DYNAMIC_DISPATCH(find_carrier_sum)(values, real, imaginary);
}

void filter_every(const double* x, std::span<const double> taps, std::size_t step,
                  std::span<double> out) {
  HWY_DYNAMIC_DISPATCH(take_filtered)(x, taps, step, out);
}

void add_periodograms(std::span<const float* const> segments, std::span<const double> window,
                      bool of_weights, double* power, std::uint8_t* has_gap) {
  thread_local std::array<std::vector<std::complex<float>>, 64> known_turns;
  std::vector<std::complex<float>>& turns = known_turns.at(std::countr_zero(window.size()));
  for (std::size_t k = turns.size(); k < window.size(); ++k)
    turns.emplace_back(
        std::polar(1.0, -2 * pi * static_cast<double>(k) / static_cast<double>(window.size())));
  HWY_DYNAMIC_DISPATCH(sum_periodograms)
  (segments, window, of_weights, turns.data(), power, has_gap);
}

}  // namespace rigscope::noise
#endif
