#include "rigscope/camera/track/image_tracker.hpp"

#include <algorithm>

#include "rigscope/camera/detect/edge_tip.hpp"
#include "rigscope/camera/tracking_options.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

/// The whole images are searched in the first frames, and then once in so many.
constexpr std::size_t survey_period = 10;
constexpr std::size_t first_surveys = 3;    ///< Enough to confirm a marker and see each lamp twice.
constexpr std::size_t most_near_spots = 4;  ///< In a marker's window: itself and a few neighbours.
// A spot may fade to these shares of the markers' last contrast. Lower ones cost time in clutter.
constexpr double near_contrast_ratio = 0.3;
constexpr double survey_contrast_ratio = 0.4;
constexpr double edge_margin_px = 6;  ///< Around a tip, for its blur and the edge filters' reach.

const Spot& spot_of(const SpotLists& spots, const Sighting& sighting) {
  return *std::ranges::find(spots[sighting.camera], sighting.pixel, &Spot::pixel);
}

void add_new(const std::vector<Spot>& found, std::vector<Spot>& spots) {
  for (const Spot& spot : found) {
    const auto overlaps = [&](const Spot& other) {
      return (other.pixel - spot.pixel).norm() < std::max(1.0, other.radius_px);
    };
    if (std::ranges::none_of(spots, overlaps)) spots.push_back(spot);
  }
}

/// The edge detector's spots in the places where the centroid detector found some.
std::vector<Spot> by_edges(const GreyImage& image, const std::vector<Spot>& seeds,
                           double contrast) {
  std::vector<Spot> spots;
  for (const Spot& seed : seeds) {
    const Window window{seed.pixel, 1.5 * seed.radius_px + edge_margin_px};
    if (const auto spot = find_tip_by_edges(image, window, contrast)) spots.push_back(*spot);
  }
  return spots;
}

bool has_all(const TrackedFrame& frame) {
  return std::ranges::all_of(frame.markers, [](const auto& point) { return point.has_value(); });
}

const Sighting* sighting_in(const TrackedFrame& frame, std::size_t marker, std::size_t camera) {
  if (marker >= frame.markers.size() || !frame.markers[marker]) return nullptr;
  const std::vector<Sighting>& sightings = frame.markers[marker]->sightings;
  const auto found = std::ranges::find(sightings, camera, &Sighting::camera);
  return found == sightings.end() ? nullptr : &*found;
}

}  // namespace

ImageTracker::ImageTracker(Rig rig, TrackerOptions tracking, DetectorOptions detection)
    : tracker_(std::move(rig), std::move(tracking)), detection_(detection) {
  check_options(detection);
}

std::vector<Spot> ImageTracker::look_near(const GreyImage& image, std::size_t camera,
                                          std::size_t marker, const SpotOptions& options) const {
  std::optional<Window> window = tracker_.expected(marker, camera);
  if (!window) return {};
  const Sighting* const last = sighting_in(previous_, marker, camera);
  SpotOptions near = options;
  near.max_count = most_near_spots;
  if (last != nullptr) {
    window->half_px += spot_of(spots_, *last).radius_px;
    near.min_contrast =
        std::max(options.min_contrast, near_contrast_ratio * spot_of(spots_, *last).contrast);
  }
  if (detection_.detector == Detector::centroid) return find_spots(image, near, window);
  // The thesis's window stands where the tip was last seen.
  const Window following{last != nullptr ? last->pixel : window->centre, window->half_px};
  std::vector<Spot> spots;
  if (const auto spot = find_tip_by_edges(image, following, near.min_contrast))
    spots.push_back(*spot);
  // Beside a stronger edge, it needs a tighter window.
  if (spots.empty() || (spots[0].pixel - window->centre).norm() > spots[0].radius_px) {
    add_new(by_edges(image, find_spots(image, near, window), near.min_contrast), spots);
  }
  return spots;
}

SpotOptions ImageTracker::spot_options(Polarity polarity) const {
  SpotOptions options{polarity, detection_.min_contrast, detection_.max_radius_px,
                      SpotOptions{}.max_count + 2 * tracker_.marker_count()};
  // Knowing what the markers look like spares the search most of a busy scene. While one is
  // lost, it looks for anything now and then, in case it comes back much nearer or fainter.
  if (largest_radius_px_ == 0 || (!has_all(previous_) && frame_ % (3 * survey_period) == 0))
    return options;
  options.min_contrast = std::max(options.min_contrast, survey_contrast_ratio * least_contrast_);
  if (options.max_radius_px == 0) options.max_radius_px = 2 * largest_radius_px_ + 2;
  return options;
}

void ImageTracker::learn_appearance() {
  if (!has_all(previous_) || !detection_.polarity) return;
  largest_radius_px_ = 0;
  least_contrast_ = 255;
  for (const std::optional<TriangulatedPoint>& point : previous_.markers) {
    for (const Sighting& sighting : point->sightings) {
      const Spot& spot = spot_of(spots_, sighting);
      largest_radius_px_ = std::max(largest_radius_px_, spot.radius_px);
      least_contrast_ = std::min(least_contrast_, spot.contrast);
    }
  }
}

SpotLists ImageTracker::look(std::span<const GreyImage> images, Polarity polarity) const {
  const SpotOptions options = spot_options(polarity);
  const bool is_survey = frame_ < first_surveys || frame_ % survey_period == 0 ||
                         !detection_.polarity || !has_all(previous_);
  SpotLists spots(images.size());
  for (std::size_t c = 0; c < images.size(); ++c) {
    bool whole_image = is_survey;
    for (std::size_t marker = 0; marker < tracker_.marker_count(); ++marker) {
      const std::vector<Spot> near = look_near(images[c], c, marker, options);
      whole_image = whole_image || (near.empty() && sighting_in(previous_, marker, c) != nullptr);
      add_new(near, spots[c]);
    }
    if (!whole_image) continue;
    const std::vector<Spot> all = find_spots(images[c], options);
    add_new(detection_.detector == Detector::edges ? by_edges(images[c], all, options.min_contrast)
                                                   : all,
            spots[c]);
  }
  return spots;
}

void ImageTracker::look_for_either_polarity(std::span<const GreyImage> images) {
  std::pair<std::size_t, double> best{0, -1};  // Sightings, then their contrast.
  SpotLists best_spots;
  Polarity best_polarity = Polarity::bright;
  for (const Polarity polarity : {Polarity::bright, Polarity::dark}) {
    SpotLists spots = look(images, polarity);
    const TrackedFrame trial = MarkerTracker(tracker_).track(spots);
    std::pair<std::size_t, double> evidence{0, 0};
    for (const std::optional<TriangulatedPoint>& point : trial.markers) {
      if (!point) continue;
      evidence.first = std::max(evidence.first, point->sightings.size());
      for (const Sighting& seen : point->sightings)
        evidence.second += spot_of(spots, seen).contrast;
    }
    if (evidence <= best) continue;
    best = evidence;
    best_spots = std::move(spots);
    best_polarity = polarity;
  }
  spots_ = std::move(best_spots);
  if (best.first >= std::min<std::size_t>(3, images.size())) detection_.polarity = best_polarity;
}

TrackedFrame ImageTracker::track(std::span<const GreyImage> images) {
  const std::vector<Camera>& cameras = tracker_.rig().cameras;
  if (images.size() != cameras.size()) throw InputError("give one image per camera of the rig");
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    const Lens& lens = cameras[c].lens;
    if (images[c].empty() || (images[c].width == lens.width && images[c].height == lens.height))
      continue;
    throw InputError("camera '{}' was calibrated at {}x{}, but its image is {}x{}", cameras[c].name,
                     lens.width, lens.height, images[c].width, images[c].height);
  }
  if (detection_.polarity) {
    spots_ = look(images, *detection_.polarity);
  } else {
    look_for_either_polarity(images);
  }
  ++frame_;
  previous_ = tracker_.track(spots_);
  learn_appearance();
  return previous_;
}

}  // namespace rigscope
