#pragma once

#include <span>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/fusion/mounting.hpp"
#include "rigscope/fusion/trajectory.hpp"

namespace rigscope {

struct FilterRun {
  std::vector<TrackPoint> points;  ///< One per IMU sample.
  std::vector<Innovation> innovations;
  std::vector<Notice> notices;
};

// These take samples and fixes as recorded. The filter is causal: a point depends only on the
// samples and fixes up to its own time.

[[nodiscard]] FilterRun run_filter(const std::vector<ImuSample>& samples,
                                   const std::vector<Fix>& fixes, const Mounting& mounting,
                                   const FilterOptions& options = {},
                                   const Progress& progress = {});

/// The filter and a backward pass. It keeps no covariance per sample: it runs each stretch of the
/// filter a second time, from a saved state, just before smoothing it.
[[nodiscard]] FilterRun run_smoother(const std::vector<ImuSample>& samples,
                                     const std::vector<Fix>& fixes, const Mounting& mounting,
                                     const FilterOptions& options = {},
                                     const Progress& progress = {});

/// Hands out the fixes that fall in each IMU step in turn.
class FixCursor {
 public:
  /// Skips the fixes before `first_imu_time`.
  FixCursor(std::span<const Fix> fixes, const ClockRelation& clock, double first_imu_time)
      : rest_(fixes), clock_(clock) {
    static_cast<void>(take_until(first_imu_time - 2 * slack));
  }

  [[nodiscard]] std::span<const Fix> take_until(double imu_time) {
    std::size_t count = 0;
    while (count < rest_.size() && clock_.imu_time(rest_[count].time) <= imu_time + slack) ++count;
    const std::span<const Fix> taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  /// A fix stamped with a sample's time belongs to that sample, whatever the rounding.
  static constexpr double slack = 1e-6;

 private:
  std::span<const Fix> rest_;
  ClockRelation clock_;
};

}  // namespace rigscope
