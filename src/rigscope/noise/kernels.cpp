#include "rigscope/noise/kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/constants.hpp"

// Measured on one thread, with plain loops and Eigen in their place: `rigscope noise` takes 1.17
// times as long on three hours of one marker, and 1.5 times with --hampel-sigma; the curve alone
// takes 2.3 times as long, and the default cleaning over twice.

// Highway compiles the rest of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/noise/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Wide = hn::ScalableTag<double>;
using Single = hn::CappedTag<double, 1>;

template <int Order, class Tag>
HWY_INLINE auto difference(Tag tag, const double* x, std::size_t m) {
  if constexpr (Order == 2) {
    const auto ends = hn::Add(hn::LoadU(tag, x), hn::LoadU(tag, x + 2 * m));
    return hn::NegMulAdd(hn::Set(tag, 2), hn::LoadU(tag, x + m), ends);
  } else {
    const auto ends = hn::Sub(hn::LoadU(tag, x + 3 * m), hn::LoadU(tag, x));
    const auto middle = hn::Sub(hn::LoadU(tag, x + 2 * m), hn::LoadU(tag, x + m));
    return hn::NegMulAdd(hn::Set(tag, 3), middle, ends);
  }
}

template <int Order>
HWY_INLINE double difference_squares(const double* x, std::size_t count, std::size_t m) {
  const Wide tag;
  const std::size_t lanes = hn::Lanes(tag);
  // Four sums hide the latency of the multiply-add.
  auto sum0 = hn::Zero(tag);
  auto sum1 = sum0;
  auto sum2 = sum0;
  auto sum3 = sum0;
  std::size_t i = 0;
  for (; i + 4 * lanes <= count; i += 4 * lanes) {
    const auto d0 = difference<Order>(tag, x + i, m);
    const auto d1 = difference<Order>(tag, x + i + lanes, m);
    const auto d2 = difference<Order>(tag, x + i + 2 * lanes, m);
    const auto d3 = difference<Order>(tag, x + i + 3 * lanes, m);
    sum0 = hn::MulAdd(d0, d0, sum0);
    sum1 = hn::MulAdd(d1, d1, sum1);
    sum2 = hn::MulAdd(d2, d2, sum2);
    sum3 = hn::MulAdd(d3, d3, sum3);
  }
  double sum = hn::GetLane(hn::SumOfLanes(tag, hn::Add(hn::Add(sum0, sum1), hn::Add(sum2, sum3))));
  for (; i < count; ++i) sum += square(hn::GetLane(difference<Order>(Single(), x + i, m)));
  return sum;
}

using Vector = decltype(hn::Zero(Wide()));

using Sums = std::array<Vector, 4>;  // Four hide the latency of the multiply-add.

HWY_INLINE Vector total(const Sums& sums) {
  return hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3]));
}

/// Terms m apart share all their values but one, so a column of them needs one load per term. Each
/// load is combined with a `zero` that the compiler cannot see, or GCC would repeat it at each use.
template <int Order>
HWY_INLINE void add_column(const double* x, std::size_t m, Vector zero, Sums& sums) {
  auto value = hn::LoadU(Wide(), x);
  auto first = zero;
  auto second = zero;
#pragma GCC unroll 16
  for (std::size_t row = 1; row < rows_per_column + Order; ++row) {
    const auto next = hn::Or(zero, hn::LoadU(Wide(), x + row * m));
    const auto next_first = hn::Sub(next, value);
    const auto next_second = hn::Sub(next_first, first);
    const auto term = Order == 2 ? next_second : hn::Sub(next_second, second);
    Vector& sum = sums[row % 4];
    if (row >= Order) sum = hn::MulAdd(term, term, sum);
    value = next;
    first = next_first;
    second = next_second;
  }
}

template <int Order>
HWY_INLINE double squares_by_column(const double* x, std::size_t count, std::size_t m) {
  const Wide tag;
  const std::size_t lanes = hn::Lanes(tag);
  if (m < lanes) return difference_squares<Order>(x, count, m);
  const volatile double opaque_zero = 0;
  const Vector zero = hn::Set(tag, opaque_zero);
  Sums sums{zero, zero, zero, zero};
  Sums last = sums;  // The last vector of a row overlaps the one before it.
  for (; count >= rows_per_column * m; count -= rows_per_column * m, x += rows_per_column * m) {
    for (std::size_t column = 0; column + lanes < m; column += lanes)
      add_column<Order>(x + column, m, zero, sums);
    add_column<Order>(x + m - lanes, m, zero, last);
  }
  const Vector rest = hn::IfThenZeroElse(hn::FirstN(tag, (lanes - m % lanes) % lanes), total(last));
  return hn::GetLane(hn::SumOfLanes(tag, hn::Add(total(sums), rest))) +
         difference_squares<Order>(x, count, m);
}

double squares_of_order(int order, const double* x, std::size_t count, std::size_t m) {
  return order == 2 ? squares_by_column<2>(x, count, m) : squares_by_column<3>(x, count, m);
}

/// The vector at `at`, with missing values past the end. The kernels below skip those anyway.
HWY_INLINE hn::Vec<Wide> load_padded(std::span<const double> values, std::size_t at) {
  if (at + hn::Lanes(Wide()) <= values.size()) [[likely]]
    return hn::LoadU(Wide(), values.data() + at);
  double rest[hn::MaxLanes(Wide())];
  for (double& x : rest) x = at < values.size() ? values[at++] : missing_value;
  return hn::LoadU(Wide(), rest);
}

double find_step(std::span<const double> values) {
  const Wide tag;
  const auto none = hn::Set(tag, infinity);
  auto least = none;
  for (std::size_t i = 0; i < values.size(); i += hn::Lanes(tag)) {
    const auto step = hn::Abs(hn::Sub(load_padded(values, i + 1), load_padded(values, i)));
    least = hn::Min(least, hn::IfThenElse(hn::Gt(step, hn::Zero(tag)), step, none));
  }
  return hn::GetLane(hn::MinOfLanes(tag, least));
}

/// Between the two values, each place takes its neighbour's value or the new one. No search for
/// the exact places is needed, so there is little for the processor to mispredict.
void replace_value(double* sorted, std::size_t size, double leaving, double entering) {
  const double low = std::min(leaving, entering);
  const double high = std::max(leaving, entering);
  std::size_t first = 0;
  std::size_t last = 0;
  for (std::size_t at = 0; at < size; at += sorted_block) {
    first += sorted_block * static_cast<std::size_t>(sorted[at + sorted_block - 1] < low);
    last += sorted_block * static_cast<std::size_t>(sorted[at] <= high);
  }
  const hn::CappedTag<double, sorted_block> tag;
  const std::size_t lanes = hn::Lanes(tag);
  const auto out = hn::Set(tag, leaving);
  const auto in = hn::Set(tag, entering);
  if (entering >= leaving) {
    for (double* at = sorted + first; at < sorted + last; at += lanes) {
      const auto old = hn::LoadU(tag, at);
      const auto moved = hn::Max(old, hn::Min(hn::LoadU(tag, at + 1), in));
      hn::StoreU(hn::IfThenElse(hn::Lt(old, out), old, moved), tag, at);
    }
    return;
  }
  for (double* at = sorted + last; at > sorted + first;) {
    at -= lanes;
    const auto old = hn::LoadU(tag, at);
    const auto moved = hn::Min(old, hn::Max(hn::LoadU(tag, at - 1), in));
    hn::StoreU(hn::IfThenElse(hn::Gt(old, out), old, moved), tag, at);
  }
}

ValueRange find_range(std::span<const double> values) {
  const Wide tag;
  auto lowest = hn::Set(tag, infinity);
  auto highest = hn::Set(tag, -infinity);
  for (std::size_t i = 0; i < values.size(); i += hn::Lanes(tag)) {
    const auto x = load_padded(values, i);
    lowest = hn::IfThenElse(hn::Lt(x, lowest), x, lowest);
    highest = hn::IfThenElse(hn::Gt(x, highest), x, highest);
  }
  return {hn::GetLane(hn::MinOfLanes(tag, lowest)), hn::GetLane(hn::MaxOfLanes(tag, highest))};
}

BoundCounts find_counts(std::span<const double> values, double floor, double ceiling) {
  const Wide tag;
  BoundCounts counts{};
  for (std::size_t i = 0; i < values.size(); i += hn::Lanes(tag)) {
    const auto x = load_padded(values, i);
    counts.present += hn::CountTrue(tag, hn::Eq(x, x));
    counts.high_enough += hn::CountTrue(tag, hn::Ge(x, hn::Set(tag, floor)));
    counts.low_enough += hn::CountTrue(tag, hn::Le(x, hn::Set(tag, ceiling)));
  }
  return counts;
}

}  // namespace rigscope::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope {

HWY_EXPORT(squares_of_order);
HWY_EXPORT(find_step);
HWY_EXPORT(replace_value);
HWY_EXPORT(find_range);
HWY_EXPORT(find_counts);

double second_difference_squares(const double* x, std::size_t count, std::size_t m) {
  return HWY_DYNAMIC_DISPATCH(squares_of_order)(2, x, count, m);
}

double third_difference_squares(const double* x, std::size_t count, std::size_t m) {
  return HWY_DYNAMIC_DISPATCH(squares_of_order)(3, x, count, m);
}

double smallest_step(std::span<const double> samples) {
  const double step = HWY_DYNAMIC_DISPATCH(find_step)(samples);
  return std::isinf(step) ? 0 : step;
}

void replace_in_sorted(std::span<double> sorted, double leaving, double entering) {
  HWY_DYNAMIC_DISPATCH(replace_value)(sorted.data(), sorted.size(), leaving, entering);
}

ValueRange value_range(std::span<const double> values) {
  return HWY_DYNAMIC_DISPATCH(find_range)(values);
}

BoundCounts count_against(std::span<const double> values, double floor, double ceiling) {
  return HWY_DYNAMIC_DISPATCH(find_counts)(values, floor, ceiling);
}

}  // namespace rigscope
#endif
