#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "rigscope/fusion/mounting.hpp"

// Compares what the cameras saw with what the IMU felt, knowing nothing of the mounting. It
// compares jerk, the third derivative of position, in which gravity has no part.

namespace rigscope::fusion {

/// The IMU's readings integrated from an arbitrary start, without gravity. The path soon drifts
/// away, but its differences over a second are those of the real one, in a slowly turning frame.
class InertialPath {
 public:
  /// Of the samples from `first` to `last` seconds, through the mounting's matrices.
  InertialPath(const std::vector<ImuSample>& samples, const Mounting& mounting, double first,
               double last, const Vector3& gyro_bias = Vector3::Zero());
  /// For a path that grows, and that forgets its older half rather than allocate again.
  explicit InertialPath(std::size_t capacity);

  void restart(double time);
  /// One step of readings in SI. Steps of under 2 ms are merged.
  void append(const ImuSample& from, const ImuSample& to);

  [[nodiscard]] double first() const { return times_.front(); }
  [[nodiscard]] double last() const { return times_.back(); }
  [[nodiscard]] Kinematics at(double time) const;

 private:
  std::vector<double> times_;
  std::vector<Kinematics> states_;
};

/// Four instants, and the weights that give derivatives from values at them.
struct Stencil {
  std::array<double, 4> times{};
  std::array<double, 4> third{};
  std::array<double, 4> second{};

  explicit Stencil(const std::array<double, 4>& instants);
  [[nodiscard]] double middle() const { return (times[1] + times[2]) / 2; }
};

/// What four successive fixes show.
struct SeenMotion {
  Stencil stencil;
  Vector3 jerk = Vector3::Zero();
  Vector3 acceleration = Vector3::Zero();
  std::optional<Quaternion> orientation;  ///< At the second fix, if it and the third have one.
  Vector3 rate = Vector3::Zero();         ///< Between those two, in the body's axes.
};

/// For each run of four `fixes` without a gap.
[[nodiscard]] std::vector<SeenMotion> seen_motion(const std::vector<Fix>& fixes);

/// What the IMU shows at a stencil, in its path's frame.
struct FeltMotion {
  Vector3 jerk = Vector3::Zero();
  Vector3 force = Vector3::Zero();
  Matrix3 jerk_per_lever = Matrix3::Zero();
  Matrix3 force_per_lever = Matrix3::Zero();
  Quaternion attitude;
  Vector3 rate;  ///< In the IMU's axes.
};

/// `offset` takes the stencil's times to the IMU's clock.
[[nodiscard]] FeltMotion felt_motion(const InertialPath& path, const Stencil& stencil,
                                     double offset);

struct MatchOptions {
  bool with_orientation = false;
  double force_sign = 1;
  Vector3 optical_signs = Vector3::Ones();
  std::optional<double> units_per_metre;  ///< Fitted if not given.
  int iterations = 5;  ///< With no test of convergence: a match only seeds the mounting's fit.
};

struct MotionMatch {
  /// The shares of the seen jerk and rate that the IMU leaves unexplained.
  double force_misfit = 1;
  double rate_misfit = 1;
  /// The unexplained jerk as a share of the felt one, which no long lever arm can make small.
  double felt_misfit = 1;
  std::size_t count = 0;
  double units_per_metre = 1;
  Vector3 lever_arm = Vector3::Zero();
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 gravity = Vector3::Zero();
  Matrix3 body_from_imu = Matrix3::Identity();

  [[nodiscard]] double cost() const { return force_misfit * rate_misfit; }
};

/// Fits the rotation between the frames, the lever arm and the gyro's bias on one clock.
/// Without orientations the rotation is fitted anew every few seconds.
[[nodiscard]] MotionMatch match_motion(std::span<const SeenMotion> seen, const InertialPath& path,
                                       const ClockRelation& clock, const MatchOptions& options);

}  // namespace rigscope::fusion
