#pragma once

#include <array>
#include <optional>

#include "rigscope/fusion/fixes.hpp"
#include "rigscope/fusion/noise_terms.hpp"
#include "rigscope/inertial/strapdown.hpp"

namespace rigscope {

/// IMU time = optical time + offset + drift × (optical time - epoch).
struct ClockRelation {
  double offset = 0;
  double drift = 0;
  double epoch = 0;

  [[nodiscard]] double imu_time(double optical) const {
    return optical + offset + drift * (optical - epoch);
  }
  [[nodiscard]] double optical_time(double imu) const {
    return epoch + (imu - offset - epoch) / (1 + drift);
  }
};

/// The IMU's motion and the slowly changing errors of both sensors.
struct NavigationState : Kinematics {
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 accel_bias = Vector3::Zero();
  Vector3 optical_error = Vector3::Zero();  ///< The correlated part of the fixes' error.
};

/// The state at a recording's first fix. Another recording uses only its biases.
struct StartingState {
  double time = 0;                         ///< Of that fix, which with its position identifies
  Vector3 fix_position = Vector3::Zero();  ///< the recording.
  NavigationState state;
  Matrix3 attitude_covariance = Matrix3::Identity();
  double gyro_bias_sd = 0.01;
  double accel_bias_sd = 0.1;
};

/// All that the filter must know of a rig.
struct Mounting {
  ClockRelation clock;
  Vector3 lever_arm = Vector3::Zero();  ///< The tracked point in the IMU's frame.
  /// The identity where the fixes have no orientation: the body's axes are then the IMU's.
  Quaternion imu_from_body = Quaternion::Identity();
  bool rotation_known = false;  ///< If not, the orientations of fixes cannot be used.
  Vector3 gravity = Vector3(0, 0, -standard_gravity);  ///< In the optical frame; points down.

  // Readings as recorded, to SI: units, mirrored axes, and what remains of scale and misalignment.
  Matrix3 gyro_matrix = Matrix3::Identity();
  Matrix3 accel_matrix = Matrix3::Identity();
  Vector3 optical_factors = Vector3::Ones();
  double accel_delay = 0;  ///< Seconds by which the accelerometer lags the gyro.

  FusionNoise noise;
  /// The attitude variance per axis that the mounting's own uncertainty adds.
  double attitude_variance = 0;
  std::optional<StartingState> start;
  PoseConvention convention;

  [[nodiscard]] ImuSample to_si(const ImuSample& raw) const {
    return {raw.time, gyro_matrix * raw.gyro, accel_matrix * raw.accel};
  }
  [[nodiscard]] Fix to_si(Fix raw) const {
    raw = convention.to_ours(raw);
    raw.position = raw.position.cwiseProduct(optical_factors);
    if (raw.deviation) *raw.deviation *= std::abs(optical_factors.x());
    if (!rotation_known) raw.orientation.reset();
    return raw;
  }
  /// The two ends of a step, already in SI, less the biases and the accelerometer's delay.
  [[nodiscard]] std::array<ImuSample, 2> compensate(const ImuSample& from, const ImuSample& to,
                                                    const NavigationState& state) const {
    const double dt = to.time - from.time;
    const Vector3 shift =
        (to.accel - from.accel) * (dt > 0 ? accel_delay / dt : 0) - state.accel_bias;
    return {{{from.time, from.gyro - state.gyro_bias, from.accel + shift},
             {to.time, to.gyro - state.gyro_bias, to.accel + shift}}};
  }
};

}  // namespace rigscope
