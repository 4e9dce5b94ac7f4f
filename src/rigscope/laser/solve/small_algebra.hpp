#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "rigscope/core/pose.hpp"

namespace rigscope::laser {

// The search and the planners factor thousands of 6 by 6 matrices for each view. Fixed sizes keep
// that off the heap, and this file compiles them once. Every matrix here is positive definite.

[[nodiscard]] Vector6 solve_six(const Matrix6& matrix, const Vector6& right);
[[nodiscard]] Matrix6 invert_six(const Matrix6& matrix);
/// The lower triangle L with L Lᵀ = matrix.
[[nodiscard]] Matrix6 root_of_six(const Matrix6& matrix);
[[nodiscard]] double log_determinant_six(const Matrix6& matrix);

[[nodiscard]] inline Vector6 stack(const Vector3& rotation, const Vector3& translation) {
  return (Vector6() << rotation, translation).finished();
}
/// A diagonal matrix with one value for the rotation and one for the translation.
[[nodiscard]] Matrix6 pose_diagonal(double rotation, double translation);

/// A normal draw with covariance root rootᵀ.
[[nodiscard]] Vector6 random_step(const Matrix6& root, Random& random);
/// An index, with probability proportional to its weight.
[[nodiscard]] std::size_t weighted_index(std::span<const double> weights, Random& random);

}  // namespace rigscope::laser
