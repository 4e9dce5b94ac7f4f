#include "rigscope/camera/track/image_tracker.hpp"

#include "rigscope/camera/detect/spot_follower.hpp"
#include "rigscope/camera/tracking_options.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {

ImageTracker::ImageTracker(Rig rig, TrackerOptions tracking, DetectorOptions detection)
    : tracker_(std::move(rig), std::move(tracking)),
      detection_(detection),
      followers_(tracker_.rig().cameras.size(), {detection, tracker_.marker_count()}) {
  check_options(detection);
}

ImageTracker::ImageTracker(const ImageTracker&) = default;
ImageTracker::ImageTracker(ImageTracker&&) noexcept = default;
ImageTracker& ImageTracker::operator=(const ImageTracker&) = default;
ImageTracker& ImageTracker::operator=(ImageTracker&&) noexcept = default;
ImageTracker::~ImageTracker() = default;

TrackedFrame ImageTracker::track(std::span<const GreyImage> images) {
  const std::vector<Camera>& cameras = tracker_.rig().cameras;
  if (images.size() != cameras.size()) throw InputError("give one image per camera of the rig");
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    const Lens& lens = cameras[c].lens;
    if (images[c].empty() || !lens.size_known ||
        (images[c].width == lens.width && images[c].height == lens.height))
      continue;
    throw InputError("camera '{}' was calibrated at {}x{}, but its image is {}x{}", cameras[c].name,
                     lens.width, lens.height, images[c].width, images[c].height);
  }
  spots_.resize(cameras.size());
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    std::vector<Window> likely;
    for (std::size_t marker = 0; marker < tracker_.marker_count(); ++marker) {
      if (const std::optional<Window> window = tracker_.expected(marker, c))
        likely.push_back(*window);
    }
    spots_[c] = followers_[c].look(images[c], likely);
  }
  return tracker_.track(spots_);
}

}  // namespace rigscope
