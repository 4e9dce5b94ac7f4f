#pragma once

#include <span>

#include "rigscope/camera/track/marker_tracker.hpp"

namespace rigscope {

namespace camera {
class SpotFollower;
}

/// What measures a spot's position. All of them find and follow spots in the same way.
enum class Detector {
  centroid,  ///< find_spots.
  edges,     ///< find_tip_by_edges, in a window that follows the tip.
  sphere     ///< A shaded, blurred and streaked ball, fitted in front of the background.
};

struct DetectorOptions {
  Detector detector = Detector::sphere;
  /// Unset, a marker may be either, and change as it crosses bright and dark ground.
  std::optional<Polarity> polarity;
  double min_contrast = SpotOptions{}.min_contrast;
  double max_radius_px = 0;  ///< As in SpotOptions.
};

/// Finds markers in each set of images and tracks them in 3D, live: the first images serve as the
/// background, and each frame is decided by the past alone. For a recording, track_markers does
/// better, since it first sees all of it.
///
///     ImageTracker tracker(rig);
///     const TrackedFrame frame = tracker.track(images);
///     if (frame.markers[0]) use(frame.markers[0]->position, frame.markers[0]->covariance());
class ImageTracker {
 public:
  explicit ImageTracker(Rig rig, TrackerOptions tracking = {}, DetectorOptions detection = {});
  ImageTracker(const ImageTracker&);
  ImageTracker(ImageTracker&&) noexcept;
  ImageTracker& operator=(const ImageTracker&);
  ImageTracker& operator=(ImageTracker&&) noexcept;
  ~ImageTracker();

  /// One image per camera, in the rig's order; an empty one stands for a missing frame.
  /// Throws InputError for an image whose size is not its camera's.
  [[nodiscard]] TrackedFrame track(std::span<const GreyImage> images);

  [[nodiscard]] const MarkerTracker& tracker() const { return tracker_; }
  [[nodiscard]] std::optional<Polarity> polarity() const {
    return detection_.polarity ? detection_.polarity : tracker_.polarity();
  }
  /// What was found in the last images.
  [[nodiscard]] const SpotLists& spots() const { return spots_; }

 private:
  MarkerTracker tracker_;
  DetectorOptions detection_;
  std::vector<camera::SpotFollower> followers_;
  SpotLists spots_;
};

}  // namespace rigscope
