#pragma once

#include <Eigen/Core>
#include <optional>

#include "rigscope/core/constants.hpp"
#include "rigscope/patch/frame.hpp"
#include "rigscope/patch/match/estimators.hpp"
#include "rigscope/patch/status.hpp"

namespace rigscope::patch {

/// One point in one frame. Changes and their uncertainties count from the first frame. Only the
/// status means anything unless it is ok, and what could not be measured is `missing_value`.
struct Observation {
  Status status = Status::ok;
  Vector2 position = Vector2::Zero();
  /// Of x and y in pixels and of `depth` in metres.
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  double depth = missing_value;  ///< Along the optical axis.

  Matrix2 shape = Matrix2::Identity();  ///< [a₁ a₂; b₁ b₂].
  Matrix2 shape_deviation = Matrix2::Zero();
  Vector2 keystone = Vector2::Zero();   ///< 1/px.
  double range_offset = missing_value;  ///< m; positive away from the camera.
  double range_offset_deviation = missing_value;
  std::optional<bool> tied;  ///< Whether the range offset was tied to the scale.

  /// One pixel's deviation, in counts and in metres, from the variance components.
  PerChannel<double> noise{missing_value, missing_value};
  double inlier_share = 1;
  int renewals = 0;  ///< How often the template has been replaced.
  std::optional<Traces> traces;

  [[nodiscard]] bool ok() const { return status == Status::ok; }
};

}  // namespace rigscope::patch
