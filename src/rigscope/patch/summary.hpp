#pragma once

#include <array>
#include <cstddef>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "rigscope/patch/observation.hpp"

namespace rigscope::patch {

/// The median of positive numbers, to 0.3%, in constant memory.
class RunningMedian {
 public:
  /// Anything that is not positive is left out.
  void add(double value);
  /// `missing_value` if nothing was added.
  [[nodiscard]] double value() const;

 private:
  std::vector<std::size_t> counts_;
  std::size_t total_ = 0;
};

struct PointSummary {
  Vector2 start = Vector2::Zero();
  std::size_t frames_ok = 0;
  std::size_t last_ok_frame = 0;
  Observation last_ok;
  Status status = Status::ok;  ///< In the last frame.
  std::size_t first_frame = 0;
};

/// What a run found. Counts and medians leave out a point's first frame, which only defines it.
/// Its size does not depend on the number of frames.
struct Summary {
  std::size_t frames = 0;
  std::vector<PointSummary> points;
  std::array<std::size_t, status_names.size()> statuses{};
  RunningMedian deviation;         ///< px, of x and of y.
  RunningMedian offset_deviation;  ///< m.
  PerChannel<RunningMedian> noise;
  std::size_t with_range = 0;
  std::size_t tied = 0;
  std::array<RunningMedian, 3> traces;
  std::size_t compared = 0;
  std::size_t homogeneous = 0;

  void add(std::span<const Observation> observations);
  /// For points that come and go: `ids` as Tracker gives them, or empty for 0, 1, 2, ...
  void add(std::span<const Observation> observations, std::span<const std::size_t> ids);

  [[nodiscard]] std::size_t count(Status status) const {
    return statuses[static_cast<std::size_t>(status)];
  }
  /// Points times frames.
  [[nodiscard]] std::size_t attempts() const {
    return std::accumulate(statuses.begin(), statuses.end(), std::size_t{0});
  }
  [[nodiscard]] Traces median_traces() const {
    return {traces[0].value(), traces[1].value(), traces[2].value()};
  }
  /// What went wrong and what to do about it, in plain words.
  [[nodiscard]] std::vector<std::string> findings() const;
};

}  // namespace rigscope::patch
