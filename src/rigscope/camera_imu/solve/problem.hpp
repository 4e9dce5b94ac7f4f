#pragma once

#include "rigscope/camera_imu/start/board_track.hpp"
#include "rigscope/fusion/fit/preintegration.hpp"

// The unknowns are the IMU's state at the frames, the knots, and the parameters that all share.

namespace rigscope::camera_imu {

/// Position, velocity, attitude and both biases, as in fusion::error_at.
inline constexpr int state_size = 15;
using StateVector = Eigen::Matrix<double, state_size, 1>;
using StateMatrix = Eigen::Matrix<double, state_size, state_size>;

/// The parameters are fusion's, then these for each camera.
namespace camera_at {
inline constexpr int pose = 0;  ///< The step of camera_from_imu.
inline constexpr int readout = 6;
inline constexpr int lens = 7;  ///< Never fitted; it carries the rig's covariance.
inline constexpr int size = lens + lens_parameter_count;
}  // namespace camera_at

[[nodiscard]] inline int first_of_camera(std::size_t camera) {
  return fusion::parameter_count + camera_at::size * static_cast<int>(camera);
}

struct Knot {
  double time = 0;  ///< On the cameras' clock.
  NavigationState state;
  std::size_t first_view = 0;  ///< Its views reach up to the next knot's first.
  std::size_t end_view = 0;
};

struct FittedCamera {
  Lens lens;
  Pose camera_from_imu;
  double readout_s = 0;
  /// The corner noise that explains how whole views scatter. Corners of a view err together, so on
  /// real images it is above their scatter within one.
  double view_sd_px = 0;
};

struct Problem {
  Board board;
  std::vector<PosedView> views;
  std::vector<ImuSample> samples;
  double sample_step_s = 0;
  std::vector<Knot> knots;
  std::vector<FittedCamera> cameras;
  Mounting imu;  ///< Its clock, gravity, matrices, delay and the IMU's four noise terms.
};

/// A view's corners as normal equations, per px².
struct ViewFactor {
  /// Over the step of camera_from_board, the readout and the lens.
  Eigen::Matrix<double, camera_at::size, camera_at::size> information;
  Eigen::Matrix<double, camera_at::size, 1> gradient;  ///< Jᵀ (seen − predicted).
  /// The step of camera_from_board per step of each cause.
  Eigen::Matrix<double, 6, state_size> per_state;
  Matrix6 per_camera;
  Vector6 per_second;
  double rms_px = 0;
  double speed_px = 0;
};
[[nodiscard]] ViewFactor view_factor(const Problem& problem, const Knot& knot,
                                     const PosedView& view);

/// The next knot's state less what the IMU predicts for it.
struct ImuFactor {
  StateVector residual;
  StateMatrix transition;
  Eigen::Matrix<double, state_size, fusion::parameter_count> per_parameter;
  StateMatrix weight;    ///< The inverse of the covariance.
  bool bridged = false;  ///< If not, it ties only the biases.
};
[[nodiscard]] ImuFactor imu_factor(const Problem& problem, const Knot& from, const Knot& to);

/// In the board's frame.
[[nodiscard]] Vector3 angular_velocity(const Problem& problem, const NavigationState& state,
                                       double camera_time);

}  // namespace rigscope::camera_imu
