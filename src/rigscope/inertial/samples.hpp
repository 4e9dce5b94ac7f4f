#pragma once

#include <string>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/pose.hpp"

namespace rigscope {

/// One instant's readings, in rad/s and m/s² unless they are still raw.
struct ImuSample {
  double time = 0;  ///< Seconds on the IMU's own clock.
  Vector3 gyro = Vector3::Zero();
  Vector3 accel = Vector3::Zero();  ///< Specific force: +g upwards at rest.
};

struct ImuLog {
  std::string source;                ///< The file's name, for messages.
  std::vector<ImuSample> samples;    ///< Finite, in order of time.
  std::vector<double> temperatures;  ///< °C, one per sample; or empty.
  std::string gyro_unit;             ///< As the file declares them; empty when it does not.
  std::string accel_unit;
};

/// The readings at `time`, on the straight line through two samples.
[[nodiscard]] inline ImuSample interpolate(const ImuSample& a, const ImuSample& b, double time) {
  const double share = b.time > a.time ? (time - a.time) / (b.time - a.time) : 1.0;
  return {time, a.gyro + share * (b.gyro - a.gyro), a.accel + share * (b.accel - a.accel)};
}

/// The index of the sample that starts the step holding `time`, kept inside the two or more
/// samples.
[[nodiscard]] std::size_t step_holding(const std::vector<ImuSample>& samples, double time);

/// The median time between samples.
[[nodiscard]] double typical_step(const std::vector<ImuSample>& samples);

/// The median length of the accelerometer's readings: gravity, in whatever unit they have.
[[nodiscard]] double typical_force(const std::vector<ImuSample>& samples);

}  // namespace rigscope
