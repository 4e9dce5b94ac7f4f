#pragma once

#include <vector>

#include "rigscope/fusion/fit/preintegration.hpp"

// The mounting is fitted together with the IMU's state at some of the fixes: the knots.

namespace rigscope::fusion {

inline constexpr const char* divergence_advice =
    "Check that the IMU and the markers are on one rigid body, that the gyro and the accelerometer "
    "have their axes in the same order, that neither saturates, and that no clock jumps";

struct Knot {
  Fix fix;  ///< In SI.
  NavigationState state;
  bool bridged = false;  ///< The IMU's readings join it to the knot before.
  /// Extra noise that keeps an outlier from pulling the fit.
  Matrix3 position_doubt = Matrix3::Zero();
  Matrix3 orientation_doubt = Matrix3::Zero();
};

/// Knots at those of `fixes` (as recorded) that the IMU covers, with first guesses of the states.
[[nodiscard]] std::vector<Knot> seed_knots(const std::vector<ImuSample>& samples,
                                           const std::vector<Fix>& fixes, const Mounting& mounting,
                                           const Vector3& gyro_bias);

/// What is known of the parameters beforehand.
struct ParameterPrior {
  ParameterMatrix information = ParameterMatrix::Zero();
  Parameters pull = Parameters::Zero();  ///< The information times the step to its mean.

  /// slopes · step is about `value`.
  void add(const Parameters& slopes, double value, double sd) {
    information += slopes.lazyProduct(slopes.transpose()) / square(sd);
    pull += slopes * (value / square(sd));
  }
};

struct Adjustment {
  Parameters step;
  ParameterMatrix covariance;
  /// Variances from how the step scatters between stretches of the recording. Unlike the
  /// covariance, they hold when the noise model is wrong.
  Parameters scatter;
  ErrorMatrix first_covariance;  ///< Of the first knot's state.
  double attitude_variance = 0;  ///< Per axis, that the parameters' uncertainty causes.
  double largest_turn = 0;       ///< Of any knot's attitude, in this step.
  double outlier_share = 0;
  /// For one noise term's variance v, the log likelihood's slope is (seen - expected) / 2v.
  NoiseValues noise_seen;
  NoiseValues noise_expected;  ///< Also the degrees of freedom that the term has.
  /// Each knot's χ² of position against all the others, from the last knot to the first.
  std::vector<double> disagreements;
};

enum class Phase {
  seeding,   ///< The knots are still far from a solution.
  weighing,  ///< They are close, so that what the IMU misses is its noise.
  settling,  ///< And the outliers keep their weights, which could otherwise swing for ever.
};

/// One Gauss-Newton step for the knots' states and the mounting together, which it applies to
/// both; it also weighs outliers anew. A Kalman filter that carries each state's dependence on the
/// parameters (de Jong 1991) eliminates the states, and a backward pass recovers them.
/// Throws UndeterminedError if the numbers break down.
Adjustment adjust(std::vector<Knot>& knots, Mounting& mounting,
                  const std::vector<ImuSample>& samples, const ParameterPrior& prior,
                  Phase phase = Phase::seeding);

}  // namespace rigscope::fusion
