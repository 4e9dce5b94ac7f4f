#pragma once

#include <optional>

#include "rigscope/camera/rig.hpp"
#include "rigscope/image/image.hpp"
#include "rigscope/patch/observation.hpp"

namespace rigscope::patch {

/// In the rig's world frame, in metres.
struct Location {
  Vector3 position;
  Matrix3 covariance;
};

/// Nothing for a lost point, or one without range. The camera's calibration is taken as exact.
[[nodiscard]] std::optional<Location> locate(const Observation& seen, const Camera& camera);

/// Each pixel's z-depth per unit of range along its ray, for FrameOptions.
[[nodiscard]] FloatImage depth_per_range(const Lens& lens);

}  // namespace rigscope::patch
