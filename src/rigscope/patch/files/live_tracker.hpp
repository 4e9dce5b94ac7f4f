#pragma once

#include <optional>
#include <vector>

#include "rigscope/patch/files/track_patches.hpp"
#include "rigscope/patch/tracker.hpp"

namespace rigscope::patch {

/// A PatchJob without its files, a frame at a time: it scales the range, chooses and replenishes
/// the points, locates them and keeps the summary.
class LiveTracker {
 public:
  /// Throws InputError for bad options.
  explicit LiveTracker(PatchJob job);

  /// The first call decides the size, the channels and the range scale, for which `range_unit` is
  /// the source's word. Later ones may run beside add().
  [[nodiscard]] Frame prepare(const PerChannel<FloatImage>& images,
                              std::optional<double> range_unit = {});
  /// The result is valid until the next call. Throws UndeterminedError if the first frame has no
  /// point to pick; the next one then takes its place.
  TrackedFrame add(Frame frame, double time);
  /// Adds the latest frame to the result's sketch.
  void sketch(bool is_last);

  [[nodiscard]] PatchResult& result() { return result_; }

 private:
  void describe(const PerChannel<FloatImage>& images, std::optional<double> range_unit);
  void start(Frame first);
  void replenish();
  [[nodiscard]] const GreyImage* mask() const { return job_.mask.empty() ? nullptr : &job_.mask; }

  PatchJob job_;
  PatchResult result_;
  FloatImage depth_per_range_;
  std::optional<Tracker> tracker_;
  std::vector<std::optional<Location>> locations_;
  std::size_t wanted_ = 0;     ///< Points that are ok.
  std::size_t next_pick_ = 0;  ///< The frame before which no more are picked.
};

}  // namespace rigscope::patch
