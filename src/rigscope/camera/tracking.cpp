#include "rigscope/camera/tracking.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/track/recording_tracker.hpp"
#include "rigscope/camera/tracking_options.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/image/frame_sets.hpp"

namespace rigscope {
namespace {

using namespace camera;

constexpr double assumed_rate_hz = 30;  ///< The commonest video rate.
// The background is the median of a few frames from the start, which are decoded twice.
constexpr std::size_t surveyed_frames = 250;
constexpr std::size_t survey_samples = 11;
constexpr double stamp_rounding_s = 0.0006;  ///< Matroska's stamps are whole milliseconds.
constexpr double shared_clock_s = 60;  ///< Stamps that start further apart have no clock in common.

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

std::vector<GreyImage> read_usable(const Rig& rig, FrameSets& sets,
                                   const std::optional<MarkerColour>& colour) {
  std::vector<GreyImage> images = sets.read([&](const FrameSequence& frames) {
    return colour ? colour_likeness(frames.colour(), *colour) : frames.grey();
  });
  for (std::size_t c = 0; c < images.size(); ++c) {
    GreyImage& image = images[c];
    const Lens& lens = rig.cameras[c].lens;
    if (image.empty() || (image.width == lens.width && image.height == lens.height)) continue;
    sets.discard(c, fmt::format("the image size is {}x{}, but the camera was calibrated at {}x{}",
                                image.width, image.height, lens.width, lens.height));
    image = {};
  }
  return images;
}

std::vector<CameraWatch> watches_of(const Rig& rig, const std::vector<CameraSource>& sources,
                                    const TrackingOptions& options) {
  FrameSets sets(sources, FrameSets::OwnTimes());
  const std::size_t span =
      sets.size() > 0 ? std::min(sets.size(), surveyed_frames) : surveyed_frames / 5;
  const std::size_t stride = (span + survey_samples - 1) / survey_samples;
  std::vector<std::vector<GreyImage>> samples(sources.size());
  while (sets.advance() && sets.index() < span) {
    options.progress("learning the background", sets.index(), span);
    if (sets.index() % stride != 0) continue;
    std::vector<GreyImage> images = read_usable(rig, sets, options.colour);
    for (std::size_t c = 0; c < images.size(); ++c) {
      if (!images[c].empty()) samples[c].push_back(std::move(images[c]));
    }
  }
  std::vector<CameraWatch> watches;
  for (std::size_t c = 0; c < samples.size(); ++c)
    watches.emplace_back(c, options,
                         samples[c].empty() ? GreyImage() : median_image(std::move(samples[c])));
  return watches;
}

/// Gives each frame a time: its own stamp, or else its place at the frame rate.
class FrameTimes {
 public:
  FrameTimes(std::size_t cameras, std::optional<double> given_rate_hz)
      : given_rate_hz_(given_rate_hz), origins_(cameras), last_(cameras) {}

  /// Nothing for a camera that has no frame, not even a missing one, at this step.
  std::optional<double> of(const FrameSets& sets, std::size_t camera) {
    if (sets.has_ended(camera)) return std::nullopt;
    const FrameSequence& frames = sets.sequence(camera);
    const double first_hz = sets.rate_hz().value_or(assumed_rate_hz);
    double own_hz = frames.rate_hz().value_or(first_hz);
    if (given_rate_hz_)
      own_hz =
          *given_rate_hz_ * (FrameSets::is_same_rate(own_hz, first_hz) ? 1 : own_hz / first_hz);
    const double even_s = static_cast<double>(sets.index()) / own_hz;
    const std::optional<double> stamp = frames.time_s();
    if (given_rate_hz_ || !stamp) return even_s;
    if (!sets.is_present(camera))
      return frames.is_video() ? std::optional(last_[camera] += 1 / own_hz) : std::nullopt;
    if (!first_stamp_) first_stamp_ = stamp;
    if (!origins_[camera])
      origins_[camera] = std::abs(*stamp - *first_stamp_) < shared_clock_s ? first_stamp_ : stamp;
    const double time_s = *stamp - *origins_[camera];
    return last_[camera] =
               frames.is_video() && std::abs(time_s - even_s) < stamp_rounding_s ? even_s : time_s;
  }

  [[nodiscard]] bool has_stamps() const { return first_stamp_.has_value(); }

 private:
  std::optional<double> given_rate_hz_;
  std::optional<double> first_stamp_;
  std::vector<std::optional<double>> origins_;
  std::vector<double> last_;
};

}  // namespace

TrackingSummary track_markers(const Rig& rig, const std::vector<CameraSource>& sources,
                              const TrackingOptions& options, TrackSink& sink) {
  check_options(options);
  // The rig's order, not the command line's, says which cameras are adjacent.
  std::vector<CameraSource> ordered = sources;
  std::ranges::sort(ordered, {}, [&](const CameraSource& s) { return rig.index_of(s.name); });
  Rig used = as_used(rig.subset(values_of(ordered, &CameraSource::name)), options);
  for (std::size_t c = 0; c < ordered.size(); ++c) {
    Camera& camera = used.cameras[c];
    ordered[c].as_stored = ordered[c].as_stored || camera.as_stored;
    if (camera.lens.size_known) continue;
    FrameSequence frames = FrameSequence::of(ordered[c]);
    const GreyImage first = frames.advance() ? frames.grey() : GreyImage();
    if (!first.empty()) camera.lens = with_size(camera.lens, first.width, first.height);
  }
  TrackingOptions own = options;
  for (std::vector<Sighting>& marker : own.tracker.start) {
    for (Sighting& given : marker) given.camera = used.index_of(rig.cameras.at(given.camera).name);
  }
  FrameSets sets(ordered, FrameSets::OwnTimes());
  const MarkerTracker tracker(used, own.tracker);
  std::vector<CameraWatch> watches = watches_of(used, ordered, own);
  LoggedRecording recording{.logs = std::vector<SpotLog>(ordered.size()), .warnings = rig.warnings};
  FrameTimes times(ordered.size(), options.rate_hz);
  while (sets.advance()) {
    const std::vector<GreyImage> images = read_usable(used, sets, options.colour);
    std::vector<std::optional<double>> now;
    for (std::size_t c = 0; c < images.size(); ++c) now.push_back(times.of(sets, c));
    parallel_for(images.size(), [&](std::size_t c) {
      if (now[c]) watches[c].add(*now[c], images[c], recording.logs[c]);
    });
    options.progress("tracking", sets.index(), sets.size());
  }
  for (std::size_t c = 0; c < watches.size(); ++c) {
    for (TrackPicture& picture : watches[c].finish(recording.logs[c]))
      recording.pictures.push_back(std::move(picture));
  }
  std::optional<double> rate_hz = sets.rate_hz();
  if (!rate_hz && times.has_stamps() && recording.logs[0].period_s())
    rate_hz = 1 / *recording.logs[0].period_s();
  recording.layout = layout_of(tracker, options, rate_hz, recording.warnings);
  recording.has_video = sets.has_video();
  for (std::string& warning : sets.finish()) recording.warnings.push_back(std::move(warning));
  return track_logged(tracker, std::move(recording), own, sink);
}

TrackingSummary track_markers(const Rig& rig, const PixelTracks& tracks,
                              const TrackingOptions& options, TrackSink& sink) {
  check_options(options);
  TrackerOptions tracking = options.tracker;
  tracking.markers = std::max(tracking.markers, tracks.markers.size());
  const MarkerTracker tracker(as_used(rig, options), tracking);
  const bool has_times = tracks.times.size() > 1 && !options.rate_hz;
  const std::vector<double> steps = differences(tracks.times);
  std::vector<std::string> warnings = rig.warnings;
  warnings.insert(warnings.end(), tracks.warnings.begin(), tracks.warnings.end());
  TrackLayout layout = layout_of(
      tracker, options, has_times ? std::optional(1 / median(steps)) : std::nullopt, warnings);
  for (std::size_t m = 0; m < tracks.markers.size() && !layout.has_tool; ++m) {
    if (!tracks.markers[m].empty()) layout.markers[m] = tracks.markers[m];
  }
  LoggedRecording recording{
      std::vector<SpotLog>(rig.cameras.size()), layout, {}, std::move(warnings)};
  for (std::size_t i = 0; i < tracks.frames.size(); ++i) {
    if (tracks.frames[i].size() != rig.cameras.size())
      throw InputError("give one list of spots per camera");
    const double time_s = has_times ? tracks.times[i] - tracks.times[0] : i / layout.rate_hz;
    for (std::size_t c = 0; c < rig.cameras.size(); ++c)
      recording.logs[c].add({time_s, tracks.frames[i][c]});
  }
  return track_logged(tracker, std::move(recording), options, sink);
}

}  // namespace rigscope
