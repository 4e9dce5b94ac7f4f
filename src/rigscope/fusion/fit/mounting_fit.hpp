#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/progress.hpp"
#include "rigscope/fusion/mounting.hpp"

namespace rigscope {

/// Noise measured at rest; 0 for a term that was not. A fit may raise it, never lower it.
struct StillNoise {
  FusionNoise noise{NoiseValues{}};
  /// If false, that sensor's terms are in the unit of its recording, whatever that turns out to be.
  bool gyro_in_si = true;
  bool accel_in_si = true;
  bool optical_in_si = true;

  [[nodiscard]] FusionNoise in_si(const Mounting& mounting) const;
};

struct MountingOptions {
  std::optional<double> time_offset;  ///< Taken as exact, with no drift.
  StillNoise still;
  int max_iterations = 18;  ///< Of each stage. More cost time, and refine little but the noise.
  bool free_scale = false;  ///< The positions have no known unit; the IMU gives them one.
};

/// Standard deviations of what was found.
struct MountingUncertainty {
  double offset = 0;
  double drift = 0;
  Matrix6 imu_from_body = Matrix6::Zero();  ///< Covariance of the rotation and the lever arm.
  Matrix3 gravity = Matrix3::Zero();        ///< Covariance.
  Vector3 gyro_scale = Vector3::Zero();
  Vector3 accel_scale = Vector3::Zero();
  double accel_delay = 0;
  double optical_scale = 0;
};

struct Undetermined {
  std::string name;    ///< As in the result file: "lever_arm".
  std::string advice;  ///< The motion that would determine it.
};

struct MountingFit {
  Mounting mounting;
  MountingUncertainty uncertainty;
  /// As fitted. The mounting's clock has none unless the data clearly shows it.
  double drift = 0;
  /// What the readings were multiplied by, once in SI.
  Vector3 gyro_scale = Vector3::Ones();
  Vector3 accel_scale = Vector3::Ones();
  std::vector<Undetermined> undetermined;
  std::vector<std::string> warnings;
  /// Why the noise terms stopped changing. On real recordings they often go on trading variance
  /// with each other after the mounting has converged; the filter's innovations then check them.
  StopReason noise_stop = StopReason::converged;
  /// The mounting's lengths over the true ones, as gravity and the accelerometer show them.
  double optical_scale = 1;
  /// Optical times, from and to, in which the fixes contradict the IMU and were left out.
  std::vector<std::pair<double, double>> bad_spells;
};

/// Finds the units, clock, lever arm, rotation, gravity, starting state and noise from the two
/// recordings alone, by maximum likelihood. Throws UndeterminedError if they do not match, or
/// the mounting does not converge.
[[nodiscard]] MountingFit fit_mounting(const ImuLog& imu, const OpticalTrack& optical,
                                       const MountingOptions& options = {},
                                       const Progress& progress = {});

/// An earlier mounting on the clocks of these recordings. It stays as it is if its own clock fits
/// them, or if they have too little motion to tell.
[[nodiscard]] MountingFit refit_clock(MountingFit fit, const ImuLog& imu,
                                      const OpticalTrack& optical, const Progress& progress = {});

/// Of a rotation's Rodrigues vector, given the covariance of δθ in exp(δθ) × the rotation.
[[nodiscard]] Vector3 rodrigues_deviations(const Quaternion& rotation, const Matrix3& covariance);

/// Names what the fit's deviations leave open, with the motion that would settle it.
[[nodiscard]] std::vector<Undetermined> find_undetermined(const MountingFit& fit);

}  // namespace rigscope
