#include "rigscope/camera/tracking.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "rigscope/camera/track/track_statistics.hpp"
#include "rigscope/camera/tracking_options.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/image/frame_sets.hpp"

namespace rigscope {
namespace {

constexpr double assumed_rate_hz = 30;  ///< The commonest video rate.

TrackLayout layout_of(const MarkerTracker& tracker, const TrackingOptions& options,
                      std::optional<double> own_rate_hz, std::vector<std::string>& warnings) {
  const std::optional<Tool>& tool = options.tracker.tool;
  TrackLayout layout{
      {}, tool.has_value(), options.rate_hz.value_or(own_rate_hz.value_or(assumed_rate_hz))};
  for (std::size_t m = 0; m < tracker.marker_count(); ++m) {
    layout.markers.push_back(tool ? tool->names[m] : fmt::format("M{}", m + 1));
  }
  if (!options.rate_hz && !own_rate_hz) {
    warnings.emplace_back("the frame rate is unknown, so times assume 30 Hz; give it with --rate");
  }
  if (tool && is_ambiguous(*tool, options.tracker.tool_tolerance_m)) {
    warnings.emplace_back(
        "the tool's markers are nearly symmetric, so its pose may come out turned round; make "
        "all distances between markers differ");
  }
  return layout;
}

Rig as_used(Rig rig, const TrackingOptions& options) {
  if (!options.rig_uncertainty) rig.covariance = {};
  return rig;
}

void discard_wrong_sizes(const Rig& rig, FrameSets& sets, std::vector<GreyImage>& images) {
  for (std::size_t c = 0; c < images.size(); ++c) {
    const Lens& lens = rig.cameras[c].lens;
    GreyImage& image = images[c];
    if (image.empty() || (image.width == lens.width && image.height == lens.height)) continue;
    sets.discard(c, fmt::format("the image size is {}x{}, but the camera was calibrated at {}x{}",
                                image.width, image.height, lens.width, lens.height));
    image = {};
  }
}

}  // namespace

TrackingSummary track_markers(const Rig& rig, const std::vector<CameraSource>& sources,
                              const TrackingOptions& options, TrackSink& sink) {
  check_options(options);
  // The rig's order, not the command line's, says which cameras are adjacent.
  std::vector<CameraSource> ordered = sources;
  std::ranges::sort(ordered, {}, [&](const CameraSource& s) { return rig.index_of(s.name); });
  const Rig used = as_used(rig.subset(values_of(ordered, &CameraSource::name)), options);
  TrackerOptions tracking = options.tracker;
  for (std::vector<Sighting>& marker : tracking.start) {
    for (Sighting& given : marker) given.camera = used.index_of(rig.cameras.at(given.camera).name);
  }
  FrameSets sets(ordered, true);
  ImageTracker tracker(used, tracking, options.detector);
  std::vector<std::string> warnings;
  const TrackLayout layout = layout_of(tracker.tracker(), options, sets.rate_hz(), warnings);
  TrackStatistics statistics(used, layout, tracking.start.size());
  sink.begin(layout);
  while (sets.advance()) {
    std::vector<GreyImage> images = sets.read();
    discard_wrong_sizes(used, sets, images);
    const TrackedFrame frame = tracker.track(images);
    const double time_s = static_cast<double>(sets.index()) / layout.rate_hz;
    statistics.add(time_s, frame);
    sink.add(time_s, frame);
    options.progress("tracking", sets.index(), sets.size());
  }
  for (std::string& warning : sets.finish()) warnings.push_back(std::move(warning));
  std::ranges::move(sink.warnings(), std::back_inserter(warnings));
  TrackingSummary summary = statistics.finish(std::move(warnings));
  summary.noise_px = tracker.tracker().noise_px();
  summary.polarity = tracker.polarity();
  return summary;
}

TrackingSummary track_markers(const Rig& rig, const PixelTracks& tracks,
                              const TrackingOptions& options, TrackSink& sink) {
  check_options(options);
  TrackerOptions tracking = options.tracker;
  tracking.markers = std::max(tracking.markers, tracks.markers.size());
  MarkerTracker tracker(as_used(rig, options), tracking);
  const bool has_times = tracks.times.size() > 1 && !options.rate_hz;
  const std::vector<double> steps = differences(tracks.times);
  std::vector<std::string> warnings = tracks.warnings;
  TrackLayout layout = layout_of(
      tracker, options, has_times ? std::optional(1 / median(steps)) : std::nullopt, warnings);
  for (std::size_t m = 0; m < tracks.markers.size() && !layout.has_tool; ++m) {
    if (!tracks.markers[m].empty()) layout.markers[m] = tracks.markers[m];
  }
  TrackStatistics statistics(tracker.rig(), layout, tracking.start.size());
  sink.begin(layout);
  for (std::size_t i = 0; i < tracks.frames.size(); ++i) {
    SpotLists spots = tracks.frames[i];
    for (std::vector<Spot>& own : spots) {
      for (Spot& spot : own) spot.marker = layout.has_tool ? -1 : spot.marker;
    }
    const TrackedFrame frame = tracker.track(spots);
    const double time_s = has_times ? tracks.times[i] - tracks.times[0] : i / layout.rate_hz;
    statistics.add(time_s, frame);
    sink.add(time_s, frame);
    options.progress("triangulating", i, tracks.frames.size());
  }
  std::ranges::move(sink.warnings(), std::back_inserter(warnings));
  TrackingSummary summary = statistics.finish(std::move(warnings));
  summary.noise_px = tracker.noise_px();
  return summary;
}

}  // namespace rigscope
