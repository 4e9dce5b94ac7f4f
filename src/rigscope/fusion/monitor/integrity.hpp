#pragma once

#include <optional>

#include "rigscope/fusion/mounting.hpp"
#include "rigscope/fusion/trajectory.hpp"

namespace rigscope::fusion {

/// What the filter made of one fix.
struct Weighed {
  Innovation innovation;
  double angle_chi_squared = 0;
  double noise_level = 1;        ///< What the filter's noise was multiplied by, for a bad spell.
  double attitude_variance = 0;  ///< Summed over the axes.
  NavigationState before;
  NavigationState after;
  /// By how much the covariance of position and velocity shrank, summed over the axes.
  Matrix2 explained = Matrix2::Zero();
};

/// Decides whether the filter's own deviations can be believed. A filter follows a frozen or
/// swapped body as gladly as the right one, so this keeps what it would forget: how far the fixes
/// have pulled it from the IMU's path, and a witness that has used no fix since the trouble began.
/// It only watches, and is a value like the Tracker that holds it.
class IntegrityMonitor {
 public:
  IntegrityMonitor(const Mounting& mounting, const FilterOptions& options)
      : mounting_(&mounting), options_(&options) {}

  /// One step of the IMU, in SI, with the filter's state after it.
  void step(const ImuSample& from, const ImuSample& to, const NavigationState& state) {
    if (witness_ || on_trial_) follow(from, to, state);
  }

  /// Whether the fix has exactly the last one's position. It is then no new measurement.
  [[nodiscard]] bool repeats(const Fix& fix) const { return fix.position == last_position_; }
  /// Whether to use such a fix, given how it differs from the filter's `state`: now and then, while
  /// the IMU agrees that the point stands still.
  bool admits_repeat(const Innovation& innovation, const NavigationState& state);

  /// Returns whether the fix is disputed.
  bool note(const Fix& fix, const Weighed& weighed, bool at_rest);
  /// The filter starts again for a known cause, which also explains what went before.
  void start_over(double time);

  /// Reason::none, contradicted or unconfirmed.
  [[nodiscard]] Reason reason() const;
  [[nodiscard]] bool disputes() const { return disputed_; }
  /// While the fixes are at fault: the state by the IMU alone, whose attitude is better than any
  /// that positions will soon give.
  [[nodiscard]] const NavigationState* reliable_witness(double time) const;
  [[nodiscard]] bool attitude_agrees(const NavigationState& state, double time) const;
  [[nodiscard]] bool frozen() const { return frozen_; }

 private:
  void follow(const ImuSample& from, const ImuSample& to, const NavigationState& state);
  [[nodiscard]] double reach() const;
  [[nodiscard]] double angle_reach() const;
  void add_pull(const Fix& fix, const Weighed& weighed, double dt);
  void call_witness(const NavigationState& state, double time);
  void watch_for_jump(const Fix& fix, double chi_squared, double dt);
  void contradict(double time);
  [[nodiscard]] bool acquitted(const Fix& fix, const Weighed& weighed, bool at_rest) const;

  const Mounting* mounting_;
  const FilterOptions* options_;

  Vector3 last_position_ = Vector3::Constant(missing_value);
  Vector3 last_residual_ = Vector3::Zero();
  double last_time_ = 0;
  int suspects_ = 0;  ///< In a row.
  bool frozen_ = false;
  bool knows_attitude_ = false;

  /// The fading sum of the filter's corrections, and its expected covariance.
  struct Pull {
    Vector3 position = Vector3::Zero();
    Vector3 velocity = Vector3::Zero();
    Matrix2 covariance = Matrix2::Zero();

    void add(const Weighed& weighed, double dt);
    [[nodiscard]] bool exceeds(double distance, double chi_squared) const;
  };
  Pull pull_;
  Pull standing_pull_;                                ///< Since the fixes have stayed near
  Vector3 stand_ = Vector3::Constant(missing_value);  ///< this point.

  struct Witness {
    NavigationState state;
    double since = 0;
    bool knew_attitude = false;
    /// They jumped or stood still, which no fault of the IMU looks like.
    bool blames_fixes = false;
    double turned = 0;  ///< The whole angle, on which the gyro's scale errs.
    int fixes = 0;
    Vector3 miss = Vector3::Zero();  ///< Of the last fix.
    Vector3 miss_rate = Vector3::Zero();
    double first_step = 0;
    double jump = 0;  ///< The length of a jump of the fixes that they have not yet undone.
  };
  std::optional<Witness> witness_;

  bool on_trial_ = false;
  bool disputed_ = false;
  /// Since the last contradiction.
  struct Evidence {
    double since = 0;
    double agreed = 0;  ///< Seconds of fixes that were predicted closely enough to be a test.
    Vector3 velocity_change = Vector3::Zero();
    Vector3 turn = Vector3::Zero();
    bool moved = false;
    bool turned = false;
  };
  Evidence evidence_;
};

}  // namespace rigscope::fusion
