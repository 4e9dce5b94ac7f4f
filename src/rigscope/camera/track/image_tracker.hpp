#pragma once

#include <span>

#include "rigscope/camera/track/marker_tracker.hpp"

namespace rigscope {

enum class Detector {
  centroid,  ///< find_spots.
  edges      ///< find_tip_by_edges, in a window that follows the tip.
};

struct DetectorOptions {
  Detector detector = Detector::centroid;
  /// Unset, it is decided by which kind of spot the cameras first agree on.
  std::optional<Polarity> polarity;
  double min_contrast = SpotOptions{}.min_contrast;
  double max_radius_px = 0;  ///< As in SpotOptions.
};

/// Finds markers in each set of images and tracks them in 3D. While it has all markers it looks
/// only near them, apart from an occasional look at the whole images for lamps.
///
///     ImageTracker tracker(rig);
///     const TrackedFrame frame = tracker.track(images);
///     if (frame.markers[0]) use(frame.markers[0]->position, frame.markers[0]->covariance());
class ImageTracker {
 public:
  explicit ImageTracker(Rig rig, TrackerOptions tracking = {}, DetectorOptions detection = {});

  /// One image per camera, in the rig's order; an empty one stands for a missing frame.
  /// Throws InputError for an image whose size is not its camera's.
  [[nodiscard]] TrackedFrame track(std::span<const GreyImage> images);

  [[nodiscard]] const MarkerTracker& tracker() const { return tracker_; }
  [[nodiscard]] std::optional<Polarity> polarity() const { return detection_.polarity; }
  /// What was found in the last images.
  [[nodiscard]] const SpotLists& spots() const { return spots_; }

 private:
  [[nodiscard]] std::vector<Spot> look_near(const GreyImage& image, std::size_t camera,
                                            std::size_t marker, const SpotOptions& options) const;
  [[nodiscard]] SpotLists look(std::span<const GreyImage> images, Polarity polarity) const;
  [[nodiscard]] SpotOptions spot_options(Polarity polarity) const;
  void learn_appearance();
  void look_for_either_polarity(std::span<const GreyImage> images);

  MarkerTracker tracker_;
  DetectorOptions detection_;
  SpotLists spots_;
  TrackedFrame previous_;
  std::size_t frame_ = 0;
  // Of the markers' spots when all were last seen; 0 before that.
  double largest_radius_px_ = 0;
  double least_contrast_ = 0;
};

}  // namespace rigscope
