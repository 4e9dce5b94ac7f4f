#pragma once

#include "rigscope/camera_imu/solve/elimination.hpp"

namespace rigscope::camera_imu {

/// Gauss-Newton on the corners and the IMU together, in turn with the noise of both.
class JointFit {
 public:
  /// The problem's matrices are the sensors' units, and its noise is the least that it can be.
  JointFit(Problem& problem, const NoiseValues& least_noise);

  /// Throws UndeterminedError unless it converges.
  void converge(const Progress& progress);
  void free_readout(std::size_t camera) { is_rolling_[camera] = true; }

  /// The step of all parameters if the lenses were fitted too; nothing if the corners agree with
  /// them.
  [[nodiscard]] std::optional<Vector> step_with_free_lenses() const;
  /// Moves the IMU's matrices by their part of that step, and keeps them there. They would
  /// otherwise take up the lenses' errors, and pass them on to the lever arm.
  void settle_matrices(const Vector& step);

  /// The step that each readout would take if it were free, with its interval.
  [[nodiscard]] std::vector<Estimate> readouts() const;
  /// Of all parameters, after `change` maps their errors. It is widened to the scatter between the
  /// recording's stretches, and includes the lenses' part of the rig's covariance.
  [[nodiscard]] Matrix covariance(const Matrix& change, const Matrix& rig_covariance) const;
  [[nodiscard]] const Elimination& last() const { return last_.value(); }
  /// A sensor's matrix without its unit.
  [[nodiscard]] Matrix3 gyro_change() const;
  [[nodiscard]] Matrix3 accel_change() const;

 private:
  /// What is fitted beside the poses, the clock, gravity and the rolling shutters.
  enum class Freedom { poses, matrices, readouts, lenses };  // The last two include the matrices.

  /// Normal equations with the priors added and the held parameters' rows cleared.
  [[nodiscard]] Matrix constrained(Matrix normal, Freedom freedom) const;
  /// The jackknife's covariance, from leaving out each stretch in turn.
  [[nodiscard]] Matrix scatter(Freedom freedom) const;
  void apply(const Vector& step, const std::vector<StateVector>& knot_steps);
  double update_noise(const Elimination::Solution& solution);

  Problem& problem_;
  Mounting start_;
  NoiseValues least_noise_;
  std::vector<double> least_view_sd_;
  std::vector<bool> is_rolling_;
  std::optional<Elimination> last_;
  Freedom fitted_ = Freedom::matrices;
  int steps_taken_ = 0;
};

}  // namespace rigscope::camera_imu
