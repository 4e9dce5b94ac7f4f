#pragma once

#include "rigscope/camera/tracking.hpp"

namespace rigscope {

/// Sums up a track frame by frame, in constant memory, and says what looks wrong with it.
class TrackStatistics {
 public:
  /// `started_markers` of the first markers had starting pixels.
  TrackStatistics(const Rig& rig, const TrackLayout& layout, std::size_t started_markers);

  void add(double time_s, const TrackedFrame& frame);
  /// Throws UndeterminedError if nothing was ever seen.
  [[nodiscard]] TrackingSummary finish(std::vector<std::string> warnings) const;

 private:
  /// The regression of a camera's disagreements on the marker's motion in its image.
  struct Lag {
    std::size_t first_frame = 0;
    double offset_by_motion = 0;
    double motion_squared = 0;
    double offset_squared = 0;
  };
  void add_to_trace(double time_s, const TrackedFrame& frame);
  void warn_about_cameras(TrackingSummary& summary) const;
  void warn_about_images(TrackingSummary& summary) const;
  void warn_about_markers(TrackingSummary& summary) const;

  TrackingSummary sums_;  ///< Its root mean squares hold sums of squares.
  std::vector<Lag> lags_;
  std::vector<bool> was_seen_;
  std::size_t started_markers_;
  bool missed_start_ = false;
  std::size_t trace_stride_ = 1;
  std::size_t unmatched_frames_ = 0;
  std::size_t first_unmatched_frame_ = 0;
  std::size_t crowded_frames_ = 0;
  std::size_t still_frames_ = 0;
  std::size_t unmatched_motion_frames_ = 0;
  std::size_t rounded_frames_ = 0;  ///< In which markers were found in images.
  double roundness_ = 0;            ///< The sum over those.
};

}  // namespace rigscope
