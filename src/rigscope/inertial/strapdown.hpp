#pragma once

#include "rigscope/inertial/samples.hpp"

namespace rigscope {

/// What the IMU sensed over one step, in its frame at the step's start.
struct Increment {
  double duration = 0;
  Vector3 rotation;  ///< Rodrigues vector.
  Vector3 velocity;  ///< The specific force integrated once.
  Vector3 position;  ///< And twice.
};

/// For rates and forces that change linearly between two samples. Includes Bortz's coning term,
/// and the rotation and sculling terms of the velocity.
[[nodiscard]] Increment integrate_step(const ImuSample& from, const ImuSample& to);

/// Of the IMU, in the world.
struct Kinematics {
  Vector3 position = Vector3::Zero();
  Vector3 velocity = Vector3::Zero();
  Quaternion attitude = Quaternion::Identity();

  /// `gravity` is the acceleration of free fall: it points down.
  void advance(const Increment& increment, const Vector3& gravity);
};

/// The specific force at `lever` from the IMU: f + ω̇ × r + ω × (ω × r).
[[nodiscard]] inline Vector3 force_at(const Vector3& lever, const ImuSample& sample,
                                      const Vector3& angular_acceleration) {
  return sample.accel + angular_acceleration.cross(lever) +
         sample.gyro.cross(sample.gyro.cross(lever));
}

/// A second-order Butterworth filter of three signals, for steps of any length. It starts settled
/// on its first input.
class Butterworth {
 public:
  explicit Butterworth(double cutoff_hz) : cutoff_hz_(cutoff_hz) {}

  struct Output {
    Vector3 low_pass;
    Vector3 high_pass;
  };
  Output step(const Vector3& input, double duration);

 private:
  double cutoff_hz_;
  bool started_ = false;
  Vector3 low_ = Vector3::Zero();
  Vector3 band_ = Vector3::Zero();
  Vector3 high_ = Vector3::Zero();
};

}  // namespace rigscope
