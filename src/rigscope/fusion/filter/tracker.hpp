#pragma once

#include <span>
#include <variant>
#include <vector>

#include "rigscope/fusion/filter/conditioning.hpp"
#include "rigscope/fusion/filter/kalman.hpp"

namespace rigscope::fusion {

using Journal = std::vector<std::variant<Restart, Transition, Update>>;

/// Where a tracker notes what it does. Either may be null.
struct TrackerLog {
  std::vector<Innovation>* innovations = nullptr;
  Journal* journal = nullptr;
};

struct FilterHealth {
  std::size_t fixes = 0;
  std::size_t rejected = 0;  ///< In position or in orientation.
  std::size_t restarts = 0;
  std::size_t surprises = 0;  ///< Fixes far beyond the usual noise, whether used or not.

  void note(const Innovation& innovation);
  /// The fixes and the IMU disagree too often for the poses to mean anything.
  [[nodiscard]] bool diverged() const;
};

/// Optical tracking has bad spells, as at the edge of its volume or with a marker hidden. This
/// follows the size of the last few innovations.
struct NoiseLevel {
  double mean = 1;

  /// What the usual variance of a fix is multiplied by; 1 while the innovations are as expected.
  [[nodiscard]] double factor() const;
  /// `chi_squared` is under the present factor.
  void note(double chi_squared);
};

/// The followed point of a belief, with its deviations. `rate` is the gyro's reading in SI.
[[nodiscard]] TrackPoint describe(const Belief& belief, const Vector3& rate,
                                  const Mounting& mounting, const FilterOptions& options);

/// The error-state filter with all that surrounds it: starting, gating, recovery and the holder.
/// It is a value, so copying it saves its state; assigning to one does not allocate.
class Tracker {
 public:
  /// Both must outlive the tracker and its copies.
  Tracker(const Mounting& mounting, const FilterOptions& options);

  /// Moves to the next sample, using on the way the `fixes` taken since the last one. Both are
  /// as recorded.
  void advance(const ImuSample& raw, std::span<const Fix> fixes, const TrackerLog& log = {});

  [[nodiscard]] TrackPoint point() const;
  [[nodiscard]] const FilterHealth& health() const { return health_; }
  /// The belief, if there is exactly one.
  [[nodiscard]] std::optional<Belief> settled_belief() const {
    return active_count_ == 1 ? std::optional(hypotheses_[0].belief) : std::nullopt;
  }
  [[nodiscard]] const Vector3& rate() const { return last_->gyro; }

 private:
  /// Without an optical orientation the heading starts unknown, which one linearised filter cannot
  /// express. Several headings are then tried side by side, until the motion leaves one.
  struct Hypothesis {
    Belief belief;
    double cost = 0;  ///< -2 log likelihood.
    NoiseLevel position_level;
    NoiseLevel orientation_level;
  };
  static constexpr std::size_t heading_count = 8;

  /// How long fixes have agreed with the filter, and then disagreed.
  struct Streak {
    double agreed_since = 0;
    double agreed_until = 0;
    int rejections = 0;
    double rejected_since = 0;

    void note(double time, bool rejected);
    [[nodiscard]] bool exhausted(double time) const;
  };

  void move_to(const ImuSample& sample);
  void use(const Fix& fix);
  Innovation correct_with(Hypothesis& hypothesis, const Fix& fix);
  void start(const Fix& fix);
  void restart(const Fix& fix);
  void begin(Belief belief, const Fix& fix, bool attitude_known);
  void prune();
  void rest_in_holder();
  [[nodiscard]] Belief fresh_belief() const;
  [[nodiscard]] Journal* journal() const { return active_count_ == 1 ? log_.journal : nullptr; }
  [[nodiscard]] std::span<Hypothesis> active() { return {hypotheses_.data(), active_count_}; }

  const Mounting* mounting_;
  const FilterOptions* options_;
  TrackerLog log_;  ///< Of the present advance().
  Conditioner conditioner_;
  std::array<Hypothesis, heading_count> hypotheses_;  ///< The best first.
  std::size_t active_count_ = 0;
  std::optional<ImuSample> last_;  ///< Conditioned, in SI.
  Streak positions_;
  Streak orientations_;
  double last_restart_ = -infinity;
  double last_holder_update_ = -infinity;
  FilterHealth health_;
};

}  // namespace rigscope::fusion
