#pragma once

#include <memory>
#include <optional>

#include "rigscope/fusion/mounting.hpp"
#include "rigscope/fusion/trajectory.hpp"

namespace rigscope {

/// The default filter for live use. It allocates when constructed and never after.
///
///     LiveFilter filter(mounting);
///     filter.add_fix(fix);                         // Whenever one arrives, even late.
///     const TrackPoint now = filter.add_sample(s);  // For each IMU sample.
///
/// Samples and fixes are as recorded: the mounting holds their units and clocks. The filter
/// follows the clocks as they drift, and finds them again from the motion if they jump or are new.
class LiveFilter {
 public:
  /// A fix may arrive up to `history` IMU samples after the time at which it was taken.
  explicit LiveFilter(const Mounting& mounting, const FilterOptions& options = {},
                      std::size_t history = 1024);
  LiveFilter(LiveFilter&& other) noexcept;
  LiveFilter& operator=(LiveFilter&& other) noexcept;
  ~LiveFilter();

  /// Whether the sample is finite, and later than the last.
  [[nodiscard]] bool accepts(const ImuSample& sample) const;
  /// The estimate at this sample. For one that is not finite, or whose stamp is out of line, it is
  /// the last estimate with Reason::bad_sample; the next stamp then shows whether the clock jumped.
  TrackPoint add_sample(const ImuSample& sample);

  /// After a late fix the filter is exactly what it would have been had the fix come in time, while
  /// the clocks stay the mounting's. Returns false for a fix that cannot be used: not finite, older
  /// than the history, with a wild stamp, or one of far more than `history` fixes within it.
  bool add_fix(const Fix& fix);

  /// The estimate at the last sample, with every fix received so far.
  [[nodiscard]] TrackPoint point();

  /// The oldest notice not yet taken. The last 16 are kept, and at most one of a kind each second.
  [[nodiscard]] std::optional<Notice> take_notice();

  struct Counts {
    std::size_t samples = 0;
    std::size_t fixes = 0;     ///< That the filter has weighed.
    std::size_t rejected = 0;  ///< Of those, the outliers.
    std::size_t dropped = 0;   ///< For which add_fix() returned false.
    std::size_t restarts = 0;
    bool diverged = false;
  };
  [[nodiscard]] Counts counts();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rigscope
