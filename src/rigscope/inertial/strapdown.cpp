#include "rigscope/inertial/strapdown.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope {

// With α = ∫ω dt and υ = ∫f dt, the rotation is α + ½∫α × ω dt (Bortz 1971), and the velocity
// υ + α × υ / 2 + α × (α × υ) / 6 + ½∫(α × f + υ × ω) dt (sculling; Savage 1998).
Increment integrate_step(const ImuSample& from, const ImuSample& to) {
  const double dt = to.time - from.time;
  const Vector3 angle = (from.gyro + to.gyro) * (dt / 2);
  const Vector3 impulse = (from.accel + to.accel) * (dt / 2);
  const Vector3 coning = from.gyro.cross(to.gyro) * (dt * dt / 12);
  const Vector3 sculling = (from.gyro.cross(to.accel) + from.accel.cross(to.gyro)) * (dt * dt / 12);
  const Vector3 turned = angle.cross(impulse);
  return {dt, angle + coning, impulse + turned / 2 + angle.cross(turned) / 6 + sculling,
          (2 * from.accel + to.accel) * (dt * dt / 6) + turned * (dt / 6)};
}

void Kinematics::advance(const Increment& increment, const Vector3& gravity) {
  const double dt = increment.duration;
  position += velocity * dt + gravity * (dt * dt / 2) + attitude * increment.position;
  velocity += gravity * dt + attitude * increment.velocity;
  attitude = (attitude * exp_quaternion(increment.rotation)).normalized();
}

// The trapezoidal rule on low' = ω band, band' = ω high, high = input - low - √2 band.
Butterworth::Output Butterworth::step(const Vector3& input, double duration) {
  if (!started_) {
    started_ = true;
    low_ = input;
    return {low_, high_};
  }
  const double damping = std::numbers::sqrt2;
  constexpr double most_warp = 1.5;  // rad; short of tan's pole, which is the Nyquist frequency.
  const double gain = std::tan(std::min(pi * cutoff_hz_ * duration, most_warp));  // Pre-warped.
  const Vector3 band = band_ + gain * high_;
  const Vector3 low = low_ + gain * band_;
  high_ = (input - low - (damping + gain) * band) / (1 + damping * gain + gain * gain);
  band_ = band + gain * high_;
  low_ = low + gain * band_;
  return {low_, high_};
}

}  // namespace rigscope
