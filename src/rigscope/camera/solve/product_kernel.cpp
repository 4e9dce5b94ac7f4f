#include "rigscope/camera/solve/product_kernel.hpp"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/camera/solve/product_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::camera::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Index = std::ptrdiff_t;

/// Adds `sum` to the vector at `to`, but for its first `skip` lanes.
template <class Tag, class Sum>
HWY_INLINE void add_to(Tag tag, double* to, double factor, Sum sum, Index skip) {
  const auto weight = hn::IfThenZeroElse(hn::FirstN(tag, skip), hn::Set(tag, factor));
  hn::StoreU(hn::MulAdd(weight, sum, hn::LoadU(tag, to)), tag, to);
}

/// Two vectors of rows by up to four columns, summed in eight registers. A vector that would pass
/// the last row is moved up to end there, and skips the rows that are already done.
template <class Tag>
HWY_INLINE void add_tile(Tag tag, const Product& p, Index row, Index column) {
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  const Index top = std::min(row, p.rows - lanes);
  const Index low = std::min(row + lanes, p.rows - lanes);
  const Index count = std::min<Index>(4, p.columns - column);
  const std::array<Index, 4> at{0, std::min<Index>(1, count - 1), std::min<Index>(2, count - 1),
                                count - 1};
  auto t0 = hn::Zero(tag), t1 = t0, t2 = t0, t3 = t0, l0 = t0, l1 = t0, l2 = t0, l3 = t0;
  for (Index k = 0; k < p.depth; ++k) {
    const auto upper = hn::LoadU(tag, p.a + k * p.a_stride + top);
    const auto lower = hn::LoadU(tag, p.a + k * p.a_stride + low);
    const double* const b = p.b + k * p.b_stride + column;
    t0 = hn::MulAdd(upper, hn::Set(tag, b[at[0]]), t0);
    l0 = hn::MulAdd(lower, hn::Set(tag, b[at[0]]), l0);
    t1 = hn::MulAdd(upper, hn::Set(tag, b[at[1]]), t1);
    l1 = hn::MulAdd(lower, hn::Set(tag, b[at[1]]), l1);
    t2 = hn::MulAdd(upper, hn::Set(tag, b[at[2]]), t2);
    l2 = hn::MulAdd(lower, hn::Set(tag, b[at[2]]), l2);
    t3 = hn::MulAdd(upper, hn::Set(tag, b[at[3]]), t3);
    l3 = hn::MulAdd(lower, hn::Set(tag, b[at[3]]), l3);
  }
  for (Index j = 0; j < count; ++j) {
    double* const c = p.c + (column + j) * p.c_stride;
    add_to(tag, c + top, p.factor, j == 0 ? t0 : j == 1 ? t1 : j == 2 ? t2 : t3, row - top);
    add_to(tag, c + low, p.factor,
           j == 0   ? l0
           : j == 1 ? l1
           : j == 2 ? l2
                    : l3,
           std::min(lanes, row + lanes - low));
  }
}

template <class Tag>
HWY_INLINE void add_tiles(Tag tag, const Product& product) {
  for (Index row = 0; row < product.rows; row += 2 * hn::Lanes(tag)) {
    const Index below = row + 2 * static_cast<Index>(hn::Lanes(tag));
    const Index columns = product.lower_only ? std::min(product.columns, below) : product.columns;
    for (Index column = 0; column < columns; column += 4) add_tile(tag, product, row, column);
  }
}

void accumulate_tiles(const Product& product) {
  const hn::ScalableTag<double> widest;
  if (product.rows >= static_cast<Index>(hn::Lanes(widest))) {
    add_tiles(widest, product);
  } else {
    add_tiles(hn::CappedTag<double, 1>(), product);
  }
}

}  // namespace rigscope::camera::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::camera {

HWY_EXPORT(accumulate_tiles);

void accumulate(const Product& product) { HWY_DYNAMIC_DISPATCH(accumulate_tiles)(product); }

}  // namespace rigscope::camera
#endif
