#pragma once

#include <vector>

#include "rigscope/fusion/fit/knots.hpp"

namespace rigscope::fusion {

inline constexpr const char* divergence_advice =
    "Check that the IMU and the markers are on one rigid body, that the gyro and the accelerometer "
    "have their axes in the same order, that neither saturates, and that no clock jumps";

/// What is known of the parameters beforehand.
struct ParameterPrior {
  ParameterMatrix information = ParameterMatrix::Zero();
  Parameters mean = Parameters::Zero();  ///< As a step from the present mounting.
};

/// For one noise term's variance v, the log likelihood's slope is (seen - expected) / 2v.
struct NoiseEvidence {
  NoiseValues seen;
  NoiseValues expected;  ///< Also the degrees of freedom that the term has.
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
  NoiseEvidence evidence;
  /// Each knot's χ² of position against all the others, from the last knot to the first.
  std::vector<double> disagreements;
};

/// One Gauss-Newton step for the knots' states and the mounting together, which it applies to
/// both; it also weighs outliers anew. A Kalman filter that carries each state's dependence on the
/// parameters (de Jong 1991) eliminates the states, and a backward pass recovers them.
/// Throws UndeterminedError if the numbers break down.
Adjustment adjust(std::vector<Knot>& knots, Mounting& mounting,
                  const std::vector<ImuSample>& samples, const ParameterPrior& prior);

}  // namespace rigscope::fusion
