#pragma once

#include "rigscope/patch/frame.hpp"

namespace rigscope::patch {

/// How a template appears in another frame. Its pixel at offset u from the point
///   - lies at          position + shape u / (1 + keystone·u),
///   - has the range    template range + range_offset + (the point's range) keystone·u,
///   - has an intensity that gain and bias turn back into the template's.
struct Warp {
  Vector2 position = Vector2::Zero();
  Matrix2 shape = Matrix2::Identity();  ///< [a₁ a₂; b₁ b₂].
  Vector2 keystone = Vector2::Zero();   ///< 1/px.
  double range_offset = 0;              ///< m; positive away from the camera.
  double gain = 1;
  double bias = 0;
};

/// The order of the unknowns in vectors and covariances.
enum Parameter : int {
  shift_x,
  shift_y,
  shape_a1,
  shape_a2,
  shape_b1,
  shape_b2,
  keystone_u,
  keystone_v,
  offset_of_range,
  offset_of_intensity,
  gain_of_intensity,
  parameter_count
};

// One spare row and column make the size even, which SIMD instructions like.
inline constexpr int parameter_rows = parameter_count + 1;
using ParameterVector = Eigen::Matrix<double, parameter_rows, 1>;
using ParameterMatrix = Eigen::Matrix<double, parameter_rows, parameter_rows>;

}  // namespace rigscope::patch
