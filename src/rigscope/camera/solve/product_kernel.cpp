#include "rigscope/camera/solve/product_kernel.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/camera/solve/product_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::camera::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Eigen::Index;
using Columns = Eigen::Ref<const Matrix>;

/// Adds `sum` to the vector at `to`, but for its first `skip` lanes.
template <class Tag, class Sum>
HWY_INLINE void add_to(Tag tag, double* to, double factor, Sum sum, Index skip) {
  const auto weight = hn::IfThenZeroElse(hn::FirstN(tag, skip), hn::Set(tag, factor));
  hn::StoreU(hn::MulAdd(weight, sum, hn::LoadU(tag, to)), tag, to);
}

/// Two vectors of rows by up to four columns, summed in eight registers. A vector that would pass
/// the last row is moved up to end there, and skips the rows that are already done.
template <class Tag>
HWY_INLINE void add_tile(Tag tag, Eigen::Ref<Matrix>& sum, double factor, const Columns& a,
                         const Columns& b, Index row, Index column) {
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  const Index top = std::min(row, sum.rows() - lanes);
  const Index low = std::min(row + lanes, sum.rows() - lanes);
  const Index count = std::min<Index>(4, sum.cols() - column);
  const std::array<Index, 4> at{0, std::min<Index>(1, count - 1), std::min<Index>(2, count - 1),
                                count - 1};
  auto t0 = hn::Zero(tag), t1 = t0, t2 = t0, t3 = t0, l0 = t0, l1 = t0, l2 = t0, l3 = t0;
  for (Index k = 0; k < a.cols(); ++k) {
    const auto upper = hn::LoadU(tag, a.data() + k * a.outerStride() + top);
    const auto lower = hn::LoadU(tag, a.data() + k * a.outerStride() + low);
    const double* const own = b.data() + k * b.outerStride() + column;
    t0 = hn::MulAdd(upper, hn::Set(tag, own[at[0]]), t0);
    l0 = hn::MulAdd(lower, hn::Set(tag, own[at[0]]), l0);
    t1 = hn::MulAdd(upper, hn::Set(tag, own[at[1]]), t1);
    l1 = hn::MulAdd(lower, hn::Set(tag, own[at[1]]), l1);
    t2 = hn::MulAdd(upper, hn::Set(tag, own[at[2]]), t2);
    l2 = hn::MulAdd(lower, hn::Set(tag, own[at[2]]), l2);
    t3 = hn::MulAdd(upper, hn::Set(tag, own[at[3]]), t3);
    l3 = hn::MulAdd(lower, hn::Set(tag, own[at[3]]), l3);
  }
  const auto store = [&](Index j, auto upper, auto lower) HWY_ATTR {
    if (j >= count) return;
    add_to(tag, &sum(top, column + j), factor, upper, row - top);
    add_to(tag, &sum(low, column + j), factor, lower, std::min(lanes, row + lanes - low));
  };
  store(0, t0, l0);
  store(1, t1, l1);
  store(2, t2, l2);
  store(3, t3, l3);
}

void add_tiles(Eigen::Ref<Matrix>& sum, double factor, const Columns& a, const Columns& b) {
  const auto add_all = [&](auto tag) HWY_ATTR {
    const auto height = static_cast<Index>(2 * hn::Lanes(tag));
    for (Index row = 0; row < sum.rows(); row += height) {
      for (Index column = 0; column < std::min(sum.cols(), row + height); column += 4)
        add_tile(tag, sum, factor, a, b, row, column);
    }
  };
  const hn::ScalableTag<double> widest;
  sum.rows() >= static_cast<Index>(hn::Lanes(widest)) ? add_all(widest)
                                                      : add_all(hn::CappedTag<double, 1>());
}

}  // namespace rigscope::camera::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::camera {

HWY_EXPORT(add_tiles);

// NOLINTNEXTLINE(performance-unnecessary-value-param): a view, written through by the dispatch.
void add_lower_product(Eigen::Ref<Matrix> sum, double factor, const Eigen::Ref<const Matrix>& a,
                       const Eigen::Ref<const Matrix>& b) {
  constexpr Eigen::Index depth = 128;  // So many columns at a time stay in the cache.
  for (Eigen::Index k = 0; k < a.cols(); k += depth) {
    const Eigen::Index count = std::min(depth, a.cols() - k);
    HWY_DYNAMIC_DISPATCH(add_tiles)(sum, factor, a.middleCols(k, count), b.middleCols(k, count));
  }
}

std::optional<Matrix> lower_factor(Matrix matrix) {
  // Four columns are finished at a time; all that earlier ones contribute is one product.
  const Eigen::Index n = matrix.rows();
  for (Eigen::Index first = 0; first < n; first += 4) {
    const Eigen::Index width = std::min<Eigen::Index>(4, n - first);
    add_lower_product(matrix.block(first, first, n - first, width), -1,
                      matrix.bottomLeftCorner(n - first, first),
                      matrix.block(first, 0, width, first));
    for (Eigen::Index j = first; j < first + width; ++j) {
      auto column = matrix.col(j).tail(n - j);
      for (Eigen::Index k = first; k < j; ++k) column -= matrix(j, k) * matrix.col(k).tail(n - j);
      if (!(column[0] > 0)) return std::nullopt;
      column *= 1 / std::sqrt(column[0]);
    }
  }
  return matrix;
}

}  // namespace rigscope::camera
#endif
