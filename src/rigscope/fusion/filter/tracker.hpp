#pragma once

#include <algorithm>
#include <span>
#include <variant>
#include <vector>

#include "rigscope/fusion/filter/conditioning.hpp"
#include "rigscope/fusion/filter/kalman.hpp"
#include "rigscope/fusion/monitor/integrity.hpp"
#include "rigscope/fusion/monitor/notices.hpp"
#include "rigscope/fusion/monitor/window_match.hpp"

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
  /// The fixes, rejections and surprises before the clocks were last found anew.
  std::array<std::size_t, 3> excused{};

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

  /// Moves to the next sample, in SI and on the steady clock. On the way it uses those of the
  /// `pending` fixes that were taken by then, and removes them.
  void advance(const ImuSample& reading, std::span<const TimedFix>& pending,
               const TrackerLog& log = {});

  /// Its time is the steady clock's.
  [[nodiscard]] TrackPoint point() const;
  [[nodiscard]] const FilterHealth& health() const { return health_; }
  /// The belief, if there is exactly one.
  [[nodiscard]] std::optional<Belief> settled_belief() const {
    return hypotheses_.count == 1 ? std::optional(hypotheses_.all[0].belief) : std::nullopt;
  }
  [[nodiscard]] const Vector3& rate() const { return last_->gyro; }
  [[nodiscard]] bool at_rest() const { return conditioner_.at_rest(); }
  /// The mean over the last second or so.
  [[nodiscard]] const NoiseRates& imu_noise() const { return imu_noise_; }
  /// Why the fixes are not believed at present, if they are not.
  [[nodiscard]] std::optional<Notice::Kind> trouble() const;

 private:
  /// Without an optical orientation the heading starts unknown, which one linearised filter cannot
  /// express. Several headings are then tried side by side, until the motion leaves one.
  struct Hypothesis {
    Belief belief;
    double cost = 0;  ///< -2 log likelihood.
    NoiseLevel position_level;
    NoiseLevel orientation_level;
    Vector3 turned = Vector3::Zero();  ///< The fading sum of what positions have turned it by.
    double turned_at = 0;
    bool proven = false;  ///< Its attitude is known, and they have stopped turning it.
  };
  static constexpr std::size_t heading_count = 8;
  /// The best first. A copy takes only those in use, which makes a live filter a fifth faster.
  struct Hypotheses {
    std::array<Hypothesis, heading_count> all;
    std::size_t count = 0;

    Hypotheses() = default;
    Hypotheses(const Hypotheses& other) { *this = other; }
    Hypotheses& operator=(const Hypotheses& other) {
      count = other.count;
      if (this != &other) std::copy_n(other.all.begin(), count, all.begin());
      return *this;
    }
  };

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
  void use(const TimedFix& fix);
  bool skips_repeat(const TimedFix& fix);
  void record(Innovation innovation, double stamp);
  Weighed correct_with(Hypothesis& hypothesis, const Fix& fix);
  static void doubt_attitude(Hypothesis& hypothesis, const Vector3& turn, double time);
  void start(const TimedFix& fix);
  void start_over(const Fix& fix);
  void restart(const Fix& fix);
  void begin(Belief belief, const Fix& fix, bool attitude_known);
  void prune();
  void rest_in_holder();
  [[nodiscard]] Belief fresh_belief() const;
  [[nodiscard]] Journal* journal() const { return hypotheses_.count == 1 ? log_.journal : nullptr; }
  [[nodiscard]] std::span<Hypothesis> active() {
    return {hypotheses_.all.data(), hypotheses_.count};
  }

  const Mounting* mounting_;
  const FilterOptions* options_;
  TrackerLog log_;  ///< Of the present advance().
  Conditioner conditioner_;
  Hypotheses hypotheses_;
  IntegrityMonitor monitor_;
  NoiseRates imu_noise_;
  bool adrift_ = false;            ///< The IMU has been silent for too long to be followed.
  std::optional<ImuSample> last_;  ///< Conditioned, in SI.
  Streak positions_;
  Streak orientations_;
  double strained_since_ = 0;
  double last_restart_ = -infinity;
  double last_holder_update_ = -infinity;
  FilterHealth health_;
};

}  // namespace rigscope::fusion
