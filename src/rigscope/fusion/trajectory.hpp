#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/pose.hpp"

namespace rigscope {

/// Why a pose is not valid. The numbers are those of the trajectory's column `reason`.
enum class Reason {
  none,
  no_fix,
  position_uncertain,     ///< Its predicted error is beyond the tolerance.
  orientation_uncertain,  ///< Likewise.
  contradicted,           ///< The fixes are frozen, or do not follow the IMU.
  unconfirmed,            ///< They follow it again, but have not yet for long enough.
  clock,                  ///< The clocks' offset is not known well enough for this speed.
  bad_sample,             ///< The IMU sample was unusable; the pose is that of the one before.
};
inline constexpr std::array<std::string_view, 8> reason_names{"",
                                                              "no_fix",
                                                              "position_uncertain",
                                                              "orientation_uncertain",
                                                              "contradicted",
                                                              "unconfirmed",
                                                              "clock",
                                                              "bad_sample"};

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
  bool valid = false;  ///< The predicted errors are within the tolerances, and can be believed.
  Reason reason = Reason::no_fix;

  /// Sets `valid` too.
  void set_reason(Reason why) {
    reason = why;
    valid = why == Reason::none;
  }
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
  bool disputed = false;   ///< It belongs to a spell of fixes that contradict the IMU.

  [[nodiscard]] bool any_rejected() const { return rejected || orientation_rejected; }
};

/// Something that happened while the filter ran, and deserves a warning.
struct Notice {
  enum class Kind {
    bad_sample,
    bad_fix,
    imu_stamp_jumped,  ///< By `value` seconds.
    imu_clock_restarted,
    fix_stamp_jumped,  ///< The fix seems `value` seconds old.
    clock_lost,
    clock_found,    ///< `value` is IMU time less optical time.
    delay_changed,  ///< By `value` seconds.
    clock_drifted,  ///< By `value` seconds from the mounting's.
    frozen,
    contradicted,
  };
  Kind kind = Kind::bad_sample;
  double time = 0;  ///< On the optical clock.
  double value = 0;

  [[nodiscard]] std::string message() const;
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

  /// By the point's predicted errors alone.
  [[nodiscard]] Reason judge(const TrackPoint& point) const {
    if (!(point.position_sd.norm() <= position_tolerance)) return Reason::position_uncertain;
    return point.angle_sd <= angle_tolerance ? Reason::none : Reason::orientation_uncertain;
  }
};

}  // namespace rigscope
