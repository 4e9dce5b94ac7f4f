#pragma once

#include <vector>

#include "rigscope/fusion/filter/kalman.hpp"

// The IMU's readings between two instants as one step, and how that depends on the mounting.

namespace rigscope::fusion {

/// Where each correction of the mounting starts among the parameters.
namespace parameter_at {
inline constexpr int offset = 0;
inline constexpr int drift = 1;
inline constexpr int rotation = 2;  ///< imu_from_body ← exp(δ) imu_from_body.
inline constexpr int lever_arm = 5;
inline constexpr int gravity = 8;
/// gyro_matrix ← (I + δ) gyro_matrix, column by column.
inline constexpr int gyro_matrix = 11;
/// The same with a symmetric δ (xx, yy, zz, xy, yz, zx): the accelerometer defines the IMU's axes.
inline constexpr int accel_matrix = 20;
inline constexpr int accel_delay = 26;
/// The logarithm of the optical lengths over the true ones. The fit's lengths are all optical, so
/// only what is known beforehand of gravity and of the accelerometer speaks of it.
inline constexpr int optical_scale = 27;
}  // namespace parameter_at

inline constexpr int parameter_count = 28;
using Parameters = Eigen::Matrix<double, parameter_count, 1>;
using ParameterMatrix = Eigen::Matrix<double, parameter_count, parameter_count>;

void correct(Mounting& mounting, const Parameters& step);

struct Preintegration {
  NavigationState end;
  double duration = 0;
  /// Of the end's position, velocity and attitude; the other errors only carry over.
  Eigen::Matrix<double, 9, error_at::optical> per_error = decltype(per_error)::Zero();
  Eigen::Matrix<double, 9, parameter_count> per_parameter = decltype(per_parameter)::Zero();
  Vector3 mean_force;  ///< In the world.
  double mean_rate_squared = 0;
  double mean_acceleration_squared = 0;
  double mean_shaking = 0;
  /// What discount_noise() added to the slopes of position and velocity.
  Matrix6 discount = Matrix6::Zero();

  [[nodiscard]] NoiseRates noise_rates(const NoiseValues& sd) const;
  /// Takes the slopes of the accelerometer's matrix at the readings less their noise, which is part
  /// of what separates `end` from the state `reached`. At the noisy readings, a fit would shrink
  /// the matrix to be rid of the noise (errors in variables; the Gauss-Helmert model).
  void discount_noise(const NavigationState& reached, const NoiseValues& sd);
};

/// From the state `start` at IMU time `first`, to `last`. Durations are by the optical clock.
[[nodiscard]] Preintegration preintegrate(const std::vector<ImuSample>& samples,
                                          const Mounting& mounting, const NavigationState& start,
                                          double first, double last);

/// The reading at an IMU time, in SI.
[[nodiscard]] ImuSample reading_at(const std::vector<ImuSample>& samples, const Mounting& mounting,
                                   double time);

}  // namespace rigscope::fusion
