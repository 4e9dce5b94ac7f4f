#pragma once

#include <span>
#include <vector>

#include "rigscope/patch/frame.hpp"
#include "rigscope/patch/observation.hpp"
#include "rigscope/patch/options.hpp"

namespace rigscope::patch {

class Track;

/// Follows points through frames that are given one at a time. It holds one frame, and one template
/// per point. Results do not depend on the number of threads.
///
///     Tracker tracker(make_frame(intensity, range), points);
///     for (...) use(tracker.advance(make_frame(next_intensity, next_range)));
class Tracker {
 public:
  /// Throws InputError for bad options, too many points, or a point outside the frame.
  Tracker(Frame first, std::span<const Vector2> points, const TrackOptions& options = {});
  Tracker(Tracker&& other) noexcept;
  Tracker& operator=(Tracker&& other) noexcept;
  ~Tracker();

  /// Throws InputError if the frame's size or channels are not the first's.
  const std::vector<Observation>& advance(Frame next);

  /// Starts more points in the latest frame. Throws as the constructor does.
  void add_points(std::span<const Vector2> points);
  /// Forgets the points that have been lost for longer than TrackOptions::patience.
  void drop_lost_points();

  /// Each observation's point, counted from 0 in the order in which they were given.
  [[nodiscard]] const std::vector<std::size_t>& ids() const { return ids_; }
  /// In the latest frame, one per point.
  [[nodiscard]] const std::vector<Observation>& observations() const { return observations_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }

 private:
  TrackOptions options_;
  Frame frame_;
  int index_ = 0;
  std::vector<Track> tracks_;
  std::vector<Observation> observations_;
  std::vector<std::size_t> ids_;
  std::size_t next_id_ = 0;
};

}  // namespace rigscope::patch
