#pragma once

#include <optional>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/pose.hpp"

namespace rigscope {

/// The estimate at one IMU sample: on the optical clock, in the optical frame, in SI.
struct TrackPoint {
  double time = 0;
  Vector3 position = Vector3::Constant(missing_value);  ///< Missing before the first fix.
  Quaternion orientation = Quaternion::Identity();
  Vector3 velocity = Vector3::Zero();
  Vector3 position_sd = Vector3::Zero();
  double angle_sd = 0;                  ///< Root mean square of the whole orientation error.
  Vector3 gyro_bias = Vector3::Zero();  ///< In the IMU's axes.
  Vector3 accel_bias = Vector3::Zero();
  bool valid = false;  ///< The predicted errors are within the tolerances.

  [[nodiscard]] bool has_pose() const { return position.allFinite(); }
};

/// How a fix differed from its prediction.
struct Innovation {
  double time = 0;
  Vector3 position = Vector3::Zero();
  Vector3 position_sd = Vector3::Zero();  ///< As predicted.
  double chi_squared = 0;                 ///< Of the position, with 3 degrees of freedom.
  double angle = missing_value;
  bool rejected = false;
  bool orientation_rejected = false;
  bool restarted = false;  ///< The filter gave up its prediction and started again from this fix.

  [[nodiscard]] bool any_rejected() const { return rejected || orientation_rejected; }
};

/// The thesis's reference holder: a known pose, in which the tool rests.
struct Holder {
  Vector3 position = Vector3::Zero();  ///< Of the tracked point.
  std::optional<Quaternion> orientation;
  double position_sd = 1e-4;
  double orientation_sd = 0.1 * degree;
};

struct FilterOptions {
  /// The point to follow: from the tracked point, in the body's axes.
  Vector3 tip = Vector3::Zero();
  /// A pose is valid while its predicted root mean square errors are within these.
  double position_tolerance = 1e-3;
  double angle_tolerance = 1 * degree;
  std::optional<Holder> holder;
  /// Cut-offs of the thesis's Butterworth filters (it uses 2 and 0.5 Hz); 0 for none.
  double tremor_cutoff_hz = 0;
  double bias_cutoff_hz = 0;
};

}  // namespace rigscope
