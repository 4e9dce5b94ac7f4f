#include "rigscope/fusion/simulate/tool.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/fusion/option_declarations.hpp"

namespace rigscope {
namespace {

enum Stream : std::uint64_t { motion_stream, imu_stream, optical_stream };

/// From 0 to 1, with three continuous derivatives.
double smooth_step(double x) {
  x = std::clamp(x, 0.0, 1.0);
  return square(square(x)) * (35 + x * (-84 + x * (70 - 20 * x)));
}

void simulate_imu(const ToolOptions& options, const HandMotion& motion, ToolSimulation& result) {
  Random random(options.seed, imu_stream);
  Vector3 gyro_bias = random_vector(random, options.gyro_bias);
  Vector3 accel_bias = random_vector(random, options.accel_bias);
  const Vector3 gyro_gain = Vector3::Ones() + random_vector(random, options.scale_error);
  const Vector3 accel_gain = Vector3::Ones() + random_vector(random, options.scale_error);
  const Pose body_from_imu = options.imu_from_body.inverse();
  const PoseFunction world_from_imu = [&](double time) { return motion(time) * body_from_imu; };
  const double root_rate = std::sqrt(options.imu_rate_hz);
  const auto count = static_cast<std::size_t>(options.duration * options.imu_rate_hz);
  for (std::size_t i = 0; i < count; ++i) {
    const double stamp = options.clock.imu_time(0) + static_cast<double>(i) / options.imu_rate_hz;
    const double time = options.clock.optical_time(stamp);
    const ImuSample ideal = ideal_reading(world_from_imu, time, options.gravity);
    gyro_bias += random_vector(random, options.gyro_walk / root_rate);
    accel_bias += random_vector(random, options.accel_walk / root_rate);
    const Vector3 gyro_noise = random_vector(random, options.gyro_noise * root_rate);
    const Vector3 accel_noise = random_vector(random, options.accel_noise * root_rate);
    result.imu.samples.push_back({stamp,
                                  ideal.gyro.cwiseProduct(gyro_gain) + gyro_bias + gyro_noise,
                                  ideal.accel.cwiseProduct(accel_gain) + accel_bias + accel_noise});
    const Pose body = motion(time);
    const Pose turned = options.with_orientation ? body : body * body_from_imu;
    result.truth.fixes.push_back({time, body.translation, Quaternion(turned.rotation)});
  }
}

void simulate_fixes(const ToolOptions& options, const HandMotion& motion, ToolSimulation& result) {
  Random random(options.seed, optical_stream);
  const auto count = static_cast<std::size_t>(options.duration * options.optical_rate_hz);
  for (std::size_t i = 0; i < count; ++i) {
    const double time = static_cast<double>(i) / options.optical_rate_hz;
    const Pose pose = motion(time);
    const double size = random.uniform() < options.outlier_share ? 100 : 1;
    Fix fix{time, pose.translation + random_vector(random, size * options.position_noise)};
    const Vector3 tilt = random_vector(random, size * options.orientation_noise);
    if (options.with_orientation) fix.orientation = Quaternion(exp_rotation(tilt) * pose.rotation);
    const auto hides = [time](const auto& span) {
      return span.first <= time && time < span.second;
    };
    if (std::ranges::none_of(options.occlusions, hides)) result.optical.fixes.push_back(fix);
  }
}

}  // namespace

HandMotion::HandMotion(const HandMotionOptions& options, std::uint64_t seed) : options_(options) {
  Random random(seed, motion_stream);
  const auto add = [&](int axis, double rms, double low_hz, double high_hz) {
    const double hz = random.uniform(low_hz, high_hz);
    waves_.push_back({axis, rms * std::numbers::sqrt2, 2 * pi * hz, random.uniform(0, 2 * pi)});
  };
  for (int axis = 0; axis < 6; ++axis) {
    // Slow movements are the large ones. The squares of the shares add up to 1.
    const double size = axis < 3 ? options.turn : options.reach;
    add(axis, 0.8 * size, 0.1, 0.2);
    add(axis, 0.52 * size, 0.2, 0.4);
    add(axis, 0.27 * size, 0.4, 0.7);
    add(axis, 0.13 * size, 0.7, 1.0);
    const double tremor = (axis < 3 ? 10 : 1) * options.tremor / std::numbers::sqrt2;
    add(axis, tremor, 8, 10);
    add(axis, tremor, 10, 12);
  }
}

Pose HandMotion::operator()(double time) const {
  Vector6 step = Vector6::Zero();
  for (const Wave& wave : waves_) {
    step[wave.axis] += wave.amplitude * std::sin(wave.angular_frequency * time + wave.phase);
  }
  constexpr double lifting_time = 2;
  const double held = options_.rest > 0 ? smooth_step((time - options_.rest) / lifting_time) : 1;
  return options_.holder.perturbed(held * step);
}

ImuSample ideal_reading(const PoseFunction& world_from_imu, double time, const Vector3& gravity) {
  // Central differences: at this step both their error and rounding stay below 1e-5 m/s².
  constexpr double step = 1.0 / 8192;
  const Pose before = world_from_imu(time - step);
  const Pose now = world_from_imu(time);
  const Pose after = world_from_imu(time + step);
  const Vector3 acceleration =
      (before.translation - 2 * now.translation + after.translation) / square(step);
  return {time, log_rotation(Matrix3(before.rotation.transpose() * after.rotation)) / (2 * step),
          now.rotation.transpose() * (acceleration - gravity)};
}

ToolSimulation simulate_tool(const ToolOptions& options) {
  check_options(options);
  const double most = options.duration * std::max(options.imu_rate_hz, options.optical_rate_hz);
  const double fewest = options.duration * std::min(options.imu_rate_hz, options.optical_rate_hz);
  if (!(most <= 2e7 && fewest >= 2)) {
    throw InputError("the duration and the rates must give from 2 to 20 million samples");
  }
  const HandMotion motion(options.motion, options.seed);
  ToolSimulation result{{"the simulated IMU"}, {"the simulated fixes"}, {"the truth"}};
  simulate_imu(options, motion, result);
  simulate_fixes(options, motion, result);
  return result;
}

}  // namespace rigscope
