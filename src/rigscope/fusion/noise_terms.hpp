#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "rigscope/core/constants.hpp"
#include "rigscope/fusion/fixes.hpp"

namespace rigscope {

/// Independent sources of error. Sensors err more in motion than at rest, so besides the still
/// noise there are terms that grow with the motion.
enum class NoiseTerm : std::size_t {
  gyro,
  gyro_per_rate,
  accel,
  accel_per_rate,
  accel_per_accel,
  gyro_walk,
  accel_walk,
  position_x,
  position_y,
  position_z,
  stated_deviation,  ///< Multiplies a fix's own deviations, which replace the three above.
  position_moving,
  position_timing,
  orientation,
  orientation_moving,
  orientation_timing,
  accel_per_shake,  ///< Multiplies the density that the readings' own roughness would have as
                    ///< noise.
};
inline constexpr std::size_t noise_term_count = 17;

struct NoiseTermName {
  std::string_view name;
  std::string_view unit;
};
inline constexpr std::array<NoiseTermName, noise_term_count> noise_term_names = {{
    {"gyro", "rad/s/√Hz"},
    {"gyro_per_rate", "1/√Hz"},
    {"accel", "m/s²/√Hz"},
    {"accel_per_rate", "m/s/√Hz"},
    {"accel_per_accel", "1/√Hz"},
    {"gyro_walk", "rad/s/√s"},
    {"accel_walk", "m/s²/√s"},
    {"position_x", "m"},
    {"position_y", "m"},
    {"position_z", "m"},
    {"stated_deviation", "×"},
    {"position_moving", "m"},
    {"position_timing", "s"},
    {"orientation", "rad"},
    {"orientation_moving", "rad"},
    {"orientation_timing", "s"},
    {"accel_per_shake", "×"},
}};

/// One number for each term.
struct NoiseValues {
  std::array<double, noise_term_count> values{};

  double& operator[](NoiseTerm term) { return values[static_cast<std::size_t>(term)]; }
  double operator[](NoiseTerm term) const { return values[static_cast<std::size_t>(term)]; }
};

struct FusionNoise {
  /// Standard deviations. The defaults suit a consumer MEMS IMU and an optical motion capture.
  NoiseValues sd{{3e-4, 3e-4, 3e-3, 1e-3, 5e-4, 3e-5, 1e-3,  //
                  2e-4, 2e-4, 2e-4, 1, 6e-5, 2e-4, 2e-3, 6e-4, 3e-4, 0.3}};
  /// The share of the constant position variance that, in motion, does not average out.
  double systematic_share = 0;
  /// A Gauss-Markov error of each optical coordinate: its deviation and correlation time.
  Vector3 correlated_sd = Vector3::Zero();
  Vector3 correlation_time = Vector3::Ones();
};

/// How the tracked point moves, in the world's axes.
struct Motion {
  Vector3 velocity = Vector3::Zero();
  Vector3 rate = Vector3::Zero();

  /// 0 at rest, and nearly 1 for any deliberate movement.
  [[nodiscard]] double movement() const {
    constexpr double body_size = 0.1;    // m; turns a rate into the speed of the markers.
    constexpr double slow_speed = 0.02;  // m/s; above tremor, below deliberate movement.
    const double speed_squared = velocity.squaredNorm() + square(body_size) * rate.squaredNorm();
    return speed_squared / (speed_squared + square(slow_speed));
  }
};

// A covariance is Σ sd² × shape over its terms. These call visit(term, shape) for each, so that
// the filter and the fit of the noise share one model.

template <class Visit>
void visit_motion_position_terms(const Motion& motion, const Visit& visit) {
  visit(NoiseTerm::position_moving, Matrix3(motion.movement() * Matrix3::Identity()));
  visit(NoiseTerm::position_timing, Matrix3(motion.velocity * motion.velocity.transpose()));
}

template <class Visit>
void visit_position_terms(const Fix& fix, const Motion& motion, const Visit& visit) {
  if (fix.deviation) {
    visit(NoiseTerm::stated_deviation, Matrix3(fix.deviation->cwiseAbs2().asDiagonal()));
  } else {
    visit(NoiseTerm::position_x, Matrix3(Vector3(1, 0, 0).asDiagonal()));
    visit(NoiseTerm::position_y, Matrix3(Vector3(0, 1, 0).asDiagonal()));
    visit(NoiseTerm::position_z, Matrix3(Vector3(0, 0, 1).asDiagonal()));
  }
  visit_motion_position_terms(motion, visit);
}

template <class Visit>
void visit_orientation_terms(const Motion& motion, const Visit& visit) {
  visit(NoiseTerm::orientation, Matrix3(Matrix3::Identity()));
  visit(NoiseTerm::orientation_moving, Matrix3(motion.movement() * Matrix3::Identity()));
  visit(NoiseTerm::orientation_timing, Matrix3(motion.rate * motion.rate.transpose()));
}

/// A visitor that adds the terms up.
struct SumTerms {
  const NoiseValues& sd;
  Matrix3& covariance;

  void operator()(NoiseTerm term, const Matrix3& shape) const {
    covariance += square(sd[term]) * shape;
  }
};

/// Variances gained per second, per axis, by the integrals of the IMU's readings.
struct NoiseRates {
  double angle = 0;
  double velocity = 0;
};

/// `acceleration_squared` leaves gravity out.
[[nodiscard]] inline NoiseRates imu_noise_rates(const NoiseValues& sd, double rate_squared,
                                                double acceleration_squared) {
  return {square(sd[NoiseTerm::gyro]) + square(sd[NoiseTerm::gyro_per_rate]) * rate_squared,
          square(sd[NoiseTerm::accel]) + square(sd[NoiseTerm::accel_per_rate]) * rate_squared +
              square(sd[NoiseTerm::accel_per_accel]) * acceleration_squared};
}

}  // namespace rigscope
