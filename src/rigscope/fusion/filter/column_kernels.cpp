#include "rigscope/fusion/filter/column_kernels.hpp"

#include <algorithm>

#include "rigscope/fusion/filter/error_state.hpp"

// Highway compiles the rest of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rigscope/fusion/filter/column_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rigscope::fusion::column_kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using namespace error_at;

/// A few rows of three neighbouring columns.
template <class Tag>
struct Triple {
  hn::Vec<Tag> x, y, z;

  HWY_INLINE static Triple load(const double* m, int column) {
    m += column * rows;
    return {hn::LoadU(Tag(), m), hn::LoadU(Tag(), m + rows), hn::LoadU(Tag(), m + 2 * rows)};
  }
  HWY_INLINE void store(double* m, int column) const {
    m += column * rows;
    hn::StoreU(x, Tag(), m);
    hn::StoreU(y, Tag(), m + rows);
    hn::StoreU(z, Tag(), m + 2 * rows);
  }
  [[nodiscard]] HWY_INLINE Triple plus(double factor, const Triple& other) const {
    const auto f = hn::Set(Tag(), factor);
    return {hn::MulAdd(f, other.x, x), hn::MulAdd(f, other.y, y), hn::MulAdd(f, other.z, z)};
  }
  [[nodiscard]] HWY_INLINE Triple scaled(const double* factors) const {
    return {hn::Mul(x, hn::Set(Tag(), factors[0])), hn::Mul(y, hn::Set(Tag(), factors[1])),
            hn::Mul(z, hn::Set(Tag(), factors[2]))};
  }
  /// sum + these columns, weighed by three numbers that lie `stride` apart.
  [[nodiscard]] HWY_INLINE hn::Vec<Tag> combined(const double* weights, std::size_t stride,
                                                 hn::Vec<Tag> sum) const {
    sum = hn::MulAdd(x, hn::Set(Tag(), weights[0]), sum);
    sum = hn::MulAdd(y, hn::Set(Tag(), weights[stride]), sum);
    return hn::MulAdd(z, hn::Set(Tag(), weights[2 * stride]), sum);
  }
  /// These + a b, for b of 3 by 3.
  [[nodiscard]] HWY_INLINE Triple plus_times(const Triple& a, const double* b) const {
    return {a.combined(b, 1, x), a.combined(b + 3, 1, y), a.combined(b + 6, 1, z)};
  }
  /// These + a bᵀ.
  [[nodiscard]] HWY_INLINE Triple plus_times_transposed(const Triple& a, const double* b) const {
    return {a.combined(b, 3, x), a.combined(b + 1, 3, y), a.combined(b + 2, 3, z)};
  }
};

// F is v += A θ + B b_a; θ += B b_g; p += (v_before + v_after) dt/2; optical × decay.

template <class Tag>
struct Forward {
  HWY_INLINE static void run(std::size_t row, double* m, const Step& f) {
    using T = Triple<Tag>;
    m += row;
    const T angle = T::load(m, attitude);
    const T before = T::load(m, velocity);
    const T after = before.plus_times_transposed(angle, f.velocity_per_attitude)
                        .plus_times_transposed(T::load(m, accel_bias), f.integral_per_bias);
    after.store(m, velocity);
    T::load(m, position).plus(f.duration / 2, before.plus(1, after)).store(m, position);
    angle.plus_times_transposed(T::load(m, gyro_bias), f.integral_per_bias).store(m, attitude);
    T::load(m, optical).scaled(f.optical_decay).store(m, optical);
  }
};

template <class Tag>
struct Backward {
  HWY_INLINE static void run(std::size_t row, double* m, const Step& f) {
    using T = Triple<Tag>;
    m += row;
    const T angle = T::load(m, attitude);
    const T driven = T::load(m, velocity).plus(f.duration / 2, T::load(m, position));
    T::load(m, gyro_bias).plus_times(angle, f.integral_per_bias).store(m, gyro_bias);
    angle.plus_times(driven, f.velocity_per_attitude).store(m, attitude);
    T::load(m, accel_bias).plus_times(driven, f.integral_per_bias).store(m, accel_bias);
    T::load(m, velocity).plus(f.duration, T::load(m, position)).store(m, velocity);
    T::load(m, optical).scaled(f.optical_decay).store(m, optical);
  }
};

template <class Tag>
struct Outer {
  HWY_INLINE static void run(std::size_t row, double* sum, double factor, const double* a,
                             const double* b) {
    const double factors[] = {factor, factor, factor};
    const auto left = Triple<Tag>::load(a + row, 0).scaled(factors);
    for (std::size_t column = 0; column < rows; ++column) {
      double* const at = sum + column * rows + row;
      hn::StoreU(left.combined(b + column, rows, hn::LoadU(Tag(), at)), Tag(), at);
    }
  }
};

template <class Tag>
struct Partial {
  HWY_INLINE static void run(std::size_t row, double* product, const double* m, int first,
                             const double* b) {
    const auto left = Triple<Tag>::load(m + row, first);
    const auto [x, y, z] = Triple<Tag>::load(product + row, 0);
    Triple<Tag>{left.combined(b + first, 1, x), left.combined(b + first + rows, 1, y),
                left.combined(b + first + 2 * rows, 1, z)}
        .store(product + row, 0);
  }
};

/// Four rows at a time, and then the last two.
template <template <class> class Kernel, class... Arguments>
HWY_INLINE void on_all_rows(const Arguments&... arguments) {
  using Wide = hn::CappedTag<double, 4>;
  using Narrow = hn::CappedTag<double, 2>;
  std::size_t row = 0;
  for (; row < 16; row += hn::Lanes(Wide())) Kernel<Wide>::run(row, arguments...);
  for (; row < rows; row += hn::Lanes(Narrow())) Kernel<Narrow>::run(row, arguments...);
}

void forward_simd(double* m, const Step& f) { on_all_rows<Forward>(m, f); }

void backward_simd(double* m, const Step& f) { on_all_rows<Backward>(m, f); }

void outer_simd(double* sum, double factor, const double* a, const double* b) {
  on_all_rows<Outer>(sum, factor, a, b);
}

void multiply_simd(double* product, const double* m, const double* b) {
  std::fill_n(product, 3 * rows, 0.0);
  for (int first = 0; first < error_size; first += 3) {
    bool is_zero = true;
    for (std::size_t i = 0; i < 9 && is_zero; ++i) is_zero = b[first + i % 3 + i / 3 * rows] == 0;
    if (!is_zero) on_all_rows<Partial>(product, m, first, b);
  }
}

}  // namespace rigscope::fusion::column_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rigscope::fusion::column_kernels {

static_assert(rows == error_size);

HWY_EXPORT(forward_simd);
HWY_EXPORT(backward_simd);
HWY_EXPORT(outer_simd);
HWY_EXPORT(multiply_simd);

void times_transposed(double* m, const Step& f) { HWY_DYNAMIC_DISPATCH(forward_simd)(m, f); }

void times(double* m, const Step& f) { HWY_DYNAMIC_DISPATCH(backward_simd)(m, f); }

void add_outer(double* sum, double factor, const double* a, const double* b) {
  HWY_DYNAMIC_DISPATCH(outer_simd)(sum, factor, a, b);
}

void multiply(double* product, const double* m, const double* b) {
  HWY_DYNAMIC_DISPATCH(multiply_simd)(product, m, b);
}

}  // namespace rigscope::fusion::column_kernels
#endif
