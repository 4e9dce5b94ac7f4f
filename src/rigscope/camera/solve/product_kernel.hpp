#pragma once
// The symmetric products of a calibration, in the processor's widest vectors, where Eigen is
// compiled for the narrowest. With Eigen's, calibrating from the corners of bench/cameras takes
// 1.3 to 1.4 times as long (AVX2).

#include <optional>

#include "rigscope/core/linear_algebra.hpp"

namespace rigscope::camera {

/// sum += factor × a bᵀ on and below the diagonal. What lies above it is left undefined.
void add_lower_product(Eigen::Ref<Matrix> sum, double factor, const Eigen::Ref<const Matrix>& a,
                       const Eigen::Ref<const Matrix>& b);

/// As `cholesky`, by those products, but leaves what lies above the diagonal undefined.
[[nodiscard]] std::optional<Matrix> lower_factor(Matrix matrix);

}  // namespace rigscope::camera
