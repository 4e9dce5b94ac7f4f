#pragma once

#include "rigscope/camera_imu/solve/problem.hpp"

namespace rigscope::camera_imu {

/// For a noise variance v, the likelihood is greatest where seen = expected (MacKay 1992).
struct Evidence {
  double seen = 0;
  double expected = 0;  ///< The degrees of freedom that the fit leaves it.
};

/// One linearisation. Each knot touches only its neighbours and the parameters, so the knots are
/// eliminated in turn, in time that grows with their number alone.
class Elimination {
 public:
  /// Unless `doubt_imu`, IMU factors are never weighed down; the knots' first guesses break them.
  /// Throws UndeterminedError if the numbers break down.
  Elimination(const Problem& problem, bool doubt_imu);

  /// The parameters' information, with the gradient as a last column, up to the end of each stretch
  /// of the recording. The last is the whole.
  std::vector<Matrix> cumulative;
  std::vector<ViewFactor> views;
  std::vector<ImuFactor> intervals;
  double outlier_share = 0;  ///< Of the views.

  struct Solution {
    std::vector<StateVector> steps;
    std::vector<Evidence> cameras;
    std::array<Evidence, 4> imu;  ///< As `imu_terms`.
  };
  /// The knots' steps that go with a step of the parameters.
  [[nodiscard]] Solution back_substitute(const Vector& parameter_step) const;

 private:
  using Border = Eigen::Matrix<double, state_size, Eigen::Dynamic>;
  /// A knot's step is border × (−parameter step, 1) − per_next × the next knot's step.
  struct Eliminated {
    StateMatrix covariance;  ///< Given those.
    StateMatrix per_next;
    Border border;
  };

  void add_view(std::size_t index, StateMatrix& own, Border& border, Matrix& shared);

  const Problem& problem_;
  std::vector<Eliminated> knots_;
  std::vector<double> view_weights_;
};

inline constexpr std::array imu_terms{NoiseTerm::accel, NoiseTerm::gyro, NoiseTerm::gyro_walk,
                                      NoiseTerm::accel_walk};

}  // namespace rigscope::camera_imu
