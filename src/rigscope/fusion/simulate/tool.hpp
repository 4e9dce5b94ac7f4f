#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "rigscope/fusion/mounting.hpp"

namespace rigscope {

struct HandMotionOptions {
  double reach = 0.05;        ///< Root mean square movement of the tip along each axis, m.
  double turn = 15 * degree;  ///< And of the tool about each.
  double tremor = 1e-4;       ///< At 8 to 12 Hz, m; the tool's angle trembles by this per 0.1 m.
  double rest = 2;            ///< Seconds in the holder before the motion starts.
  Pose holder;                ///< world_from_body at rest; the motion centres on it.
};

/// A smooth path that never repeats: sines from 0.1 to 1 Hz, and tremor.
class HandMotion {
 public:
  HandMotion(const HandMotionOptions& options, std::uint64_t seed);

  /// world_from_body. The body's origin is the tracked tip.
  [[nodiscard]] Pose operator()(double time) const;

 private:
  struct Wave {
    int axis;  ///< Of the rotation (0 to 2) or the translation.
    double amplitude;
    double angular_frequency;
    double phase;
  };
  HandMotionOptions options_;
  std::vector<Wave> waves_;
};

using PoseFunction = std::function<Pose(double time)>;

/// What a perfect IMU at world_from_imu(time) reads.
[[nodiscard]] ImuSample ideal_reading(const PoseFunction& world_from_imu, double time,
                                      const Vector3& gravity);

struct ToolOptions {
  double duration = 60;
  double imu_rate_hz = 100;
  double optical_rate_hz = 20;
  HandMotionOptions motion;

  ClockRelation clock{12.345, 20e-6, 0};
  /// The tip is at the other end of the tool from the IMU.
  Pose imu_from_body{exp_rotation({0.1, -0.2, 0.6}), {0.01, -0.02, -0.15}};
  Vector3 gravity = Vector3(0, 0, -standard_gravity);

  // The white noise of the thesis's IMU, as densities: 3.5°/√h and 0.4 mg/√Hz.
  double gyro_noise = 3.5 * degree / 60;
  double accel_noise = 0.4e-3 * standard_gravity;
  // Deviations, per axis, of errors drawn once and of the biases' random walks per √s.
  double gyro_bias = 0.005;
  double accel_bias = 0.05;
  double scale_error = 0.002;
  double gyro_walk = 2e-5;
  double accel_walk = 2e-4;

  bool with_orientation = true;
  double position_noise = 2e-4;
  double orientation_noise = 0.2 * degree;
  double outlier_share = 0;                           ///< Of fixes that are centimetres off.
  std::vector<std::pair<double, double>> occlusions;  ///< From and to, in seconds.
  std::uint64_t seed = 1;
};

struct ToolSimulation {
  ImuLog imu;
  OpticalTrack optical;
  /// The tip at each IMU sample, on the optical clock. Without orientations in the fixes, its
  /// orientation is the IMU's, as a trajectory's then is.
  OpticalTrack truth;
};

/// Throws InputError for more than 20 million samples.
[[nodiscard]] ToolSimulation simulate_tool(const ToolOptions& options = {});

}  // namespace rigscope
