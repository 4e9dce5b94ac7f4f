#pragma once

#include "rigscope/fusion/mounting.hpp"

// The steps of the error-state Kalman filter, and their adjoints for smoothing.

namespace rigscope::fusion {

/// Where each error starts in the state. The true attitude is exp(δθ) × the estimate.
namespace error_at {
inline constexpr int position = 0;
inline constexpr int velocity = 3;
inline constexpr int attitude = 6;
inline constexpr int gyro_bias = 9;
inline constexpr int accel_bias = 12;
inline constexpr int optical = 15;
}  // namespace error_at

inline constexpr int error_size = 18;
using ErrorVector = Eigen::Matrix<double, error_size, 1>;
using ErrorMatrix = Eigen::Matrix<double, error_size, error_size>;
using ErrorColumns = Eigen::Matrix<double, error_size, 3>;

/// Moves a covariance over `dt` seconds of the biases' random walks and of the optical error, a
/// Gauss-Markov process: its variance becomes decay² P + (1 - decay²) σ².
void drift_errors(ErrorMatrix& p, double dt, const Vector3& decay, const FusionNoise& noise);

/// Adds an estimated error to the state.
void correct(NavigationState& state, const ErrorVector& error);
/// The error that corrects `state` into `target`.
[[nodiscard]] ErrorVector error_between(const NavigationState& state,
                                        const NavigationState& target);

struct Belief {
  NavigationState state;
  ErrorMatrix covariance = ErrorMatrix::Zero();
  /// Of an error of the position that all nearby fixes share, and no filter can see.
  Vector3 systematic_variance = Vector3::Zero();

  /// Forgets all about the three errors at `index`, and gives them this deviation.
  void reset(int index, double sd);
};

/// The few blocks in which one step's transition matrix F differs from the identity.
struct Transition {
  double duration = 0;
  Matrix3 velocity_per_attitude;
  Matrix3 integral_per_bias;  ///< Velocity per accelerometer bias, and attitude per gyro bias.
  Vector3 optical_decay;
  NoiseRates noise;
};

/// Moves the belief over one step of compensated readings, with `extra` noise besides the model's.
Transition predict(Belief& belief, const ImuSample& from, const ImuSample& to,
                   const Mounting& mounting, const NoiseRates& extra = {});

/// residual = jacobianᵀ × error + noise.
struct Observation {
  Vector3 residual = Vector3::Zero();
  ErrorColumns jacobian = ErrorColumns::Zero();
  Matrix3 noise = Matrix3::Zero();
};

/// `rate` is the compensated gyro reading.
[[nodiscard]] Motion motion_of(const NavigationState& state, const Vector3& rate,
                               const Vector3& lever_arm);
/// Of the point at `lever_arm` in the IMU's frame, without noise or optical error.
[[nodiscard]] Observation observe_point(const NavigationState& state, const Vector3& lever_arm,
                                        const Vector3& point);
[[nodiscard]] Observation observe_position(const NavigationState& state, const Mounting& mounting,
                                           const Fix& fix, const Motion& motion);
[[nodiscard]] Observation observe_orientation(const NavigationState& state,
                                              const Mounting& mounting,
                                              const Quaternion& orientation, const Motion& motion);

/// An observation weighed against a covariance.
struct Weighing {
  ErrorColumns cross;  ///< Covariance of the errors with the residual.
  Matrix3 spread;      ///< Covariance of the residual.
};
[[nodiscard]] Weighing weigh(const ErrorMatrix& covariance, const Observation& observation);

/// What the smoother needs of an update.
struct Update {
  ErrorColumns jacobian;
  ErrorColumns gain;
  Matrix3 weight;  ///< The inverse of the spread.
  Vector3 residual;
};
/// Shrinks the covariance. The state's correction is gain × residual.
Update update_covariance(ErrorMatrix& covariance, const Observation& observation,
                         const Weighing& weighing);

/// Nothing before it is tied to anything after it.
struct Restart {};

/// What later observations say of the errors (Bryson and Frazier, as modified by Bierman): for a
/// filtered covariance P, the smoothed error is P λ and its covariance P - P Λ P.
struct Adjoint {
  ErrorVector vector = ErrorVector::Zero();  ///< λ
  ErrorMatrix matrix = ErrorMatrix::Zero();  ///< Λ

  /// The residual's disagreement with all other observations: its estimate is spread⁻¹ × value,
  /// with covariance spread⁻¹, and the smoothed noise is R × value.
  struct Disturbance {
    Vector3 value;
    Matrix3 spread;
  };
  Disturbance step_back(const Update& update);
  void step_back(const Transition& transition);
  void step_back(Restart /*restart*/) { *this = {}; }
  /// Of the covariance, only the part of position, velocity and attitude is smoothed.
  [[nodiscard]] Belief smoothed(Belief belief) const;
};

}  // namespace rigscope::fusion
