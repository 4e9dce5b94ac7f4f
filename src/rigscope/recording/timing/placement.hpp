#pragma once

#include <optional>
#include <span>
#include <vector>

#include "rigscope/recording/recording.hpp"

namespace rigscope::reading {

inline constexpr double shortest_period = 1e-12;  ///< s: that of the highest usable rate.

/// Which tick of the sensor's even clock each row belongs to.
struct Placement {
  /// Whole numbers that rise from 0, with NaN for a row to leave out. Empty for 0, 1, 2, ...
  std::vector<double> ticks;
  /// When each row was taken, where that differs from its stamp; NaN where only the tick is
  /// known. Empty if the stamps tell.
  std::vector<double> taken;
  /// Most ticks have no row. Bursts at a steady pace look just so, but so does heavy loss.
  bool mostly_empty = false;
  bool bursty = false;
  bool uneven = false;       ///< Each row has the next tick, and its own stamp as its time.
  double delay_sd = 0;       ///< s: the spread of the delays in bursts, or of uneven steps.
  double mean_step = 0;      ///< s: of uneven stamps, without their pauses.
  double smallest_loss = 1;  ///< Fewer lost rows in a run than this would go unnoticed.
};

/// For stamps that follow the sensor's ticks, with jitter of up to about a third of a step, and
/// some late rows. Nothing if they do not. The stamps do not decrease, and span some time.
[[nodiscard]] std::optional<Placement> place_on_ticks(std::span<const double> stamps);

/// For stamps that tell when rows arrived. A delay passes when the queue empties, whereas a loss
/// lasts: so rows count as lost where the smallest delay steps up for good.
[[nodiscard]] Placement place_bursts(std::span<const double> stamps);

/// Whether few stamps equal the one before, as they would from a coarse clock or in bursts.
[[nodiscard]] bool seldom_repeat(std::span<const double> stamps);

/// Whether stamps that follow no even clock tell when rows were taken. A delay in delivery is made
/// up for by the next steps, whereas a sample that is taken late moves all those after it.
[[nodiscard]] bool are_sampling_times(std::span<const double> stamps);

/// For stamps that are true but uneven. Only a long pause counts as lost rows.
[[nodiscard]] Placement place_as_stamped(std::span<const double> stamps);

struct TickLine {
  double period = 0;
  double offset = 0;
};

/// The least-squares line through times against ticks, without the rows that have NaN.
[[nodiscard]] TickLine fit_ticks(std::span<const double> ticks, std::span<const double> times);

/// Sets the rate, the jitter and, unless they are even to within the stamps' rounding, the
/// samples' times. `clock.start_ns` comes in as the stamps' origin and leaves as the first time.
void fit_clock(std::span<const double> stamps, const Placement& placement, Clock& clock);

}  // namespace rigscope::reading
