#pragma once

#include <optional>
#include <span>

#include "rigscope/fusion/align/motion_match.hpp"

namespace rigscope::fusion {

/// A fix in SI, with its time on the steady clock that the filter runs on.
struct TimedFix : Fix {
  double stamp = 0;      ///< As recorded.
  bool retimed = false;  ///< The first after the clocks were found anew.
};

/// By how much the fixes of a window must be moved in time to fit the IMU.
struct TimeShift {
  double seconds = 0;
  double variance = 0;
  double time = 0;   ///< Of the window's middle.
  double speed = 0;  ///< The mean, of the point or of markers 0.1 m from it if that is more.
};

/// Compares the last second or two of fixes with the IMU's path, through a known mounting. It needs
/// no state of the filter, which a wrong clock would have spoilt, and does not allocate.
///
/// Position, velocity, tilt and both biases add a cubic in time to the difference of the positions,
/// and the gyro's bias a line to that of the orientations. What these leave is noise, or a shift.
class WindowMatch {
 public:
  /// Of `length` seconds of `fixes`, up to the steady time `last`; `clock` takes their stamps to
  /// steady time.
  WindowMatch(std::span<const TimedFix> fixes, double length, double last,
              const ClockRelation& clock, const Mounting& mounting, const InertialPath& path,
              const NoiseRates& imu_noise);

  /// The best shift near `start`, if there are enough fixes and it leaves no more than noise.
  [[nodiscard]] std::optional<TimeShift> refine(double start) const;
  /// The same, of all from `first` to `last`.
  [[nodiscard]] std::optional<TimeShift> scan(double first, double last) const;

 private:
  static constexpr int most_fixes = 26;
  template <int columns>
  using Rows = Eigen::Matrix<double, most_fixes, columns>;  ///< Zero beyond the fixes.

  /// The mean square of what is left, over that of the noise.
  [[nodiscard]] double cost(double shift) const;
  /// Takes out the first `terms` polynomials, and returns the coefficient of the square.
  Vector3 detrend(Rows<3>& values, int terms) const;

  const Mounting& mounting_;
  const InertialPath& path_;
  bool complete_ = false;
  bool posed_ = true;
  int count_ = 0;
  std::array<double, most_fixes> times_{};  ///< The newest first.
  std::array<Quaternion, most_fixes> attitudes_;
  Rows<4> polynomials_ = Rows<4>::Zero();  ///< Orthonormal.
  Rows<3> positions_ = Rows<3>::Zero();    ///< Less the cubic.
  Vector3 force_;                          ///< The direction of its mean.
  double position_noise_ = 0;              ///< Expected sums of squares.
  double angle_noise_ = 0;
  double speed_ = 0;
};

}  // namespace rigscope::fusion
