#include "rigscope/camera/track/recording_tracker.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/track/clock_offsets.hpp"
#include "rigscope/camera/track/track_statistics.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope::camera {
namespace {

constexpr std::size_t most_pictures = 4;  ///< Of each camera.
constexpr int picture_width = 640;
constexpr std::size_t start_frames = 5;  ///< For which a starting pixel holds.
constexpr double start_reach_px = 15;
constexpr std::size_t rehearsed_frames = 200;  ///< With a marker: enough to learn the noise.

/// How many images to hold for tracing back: fewer if they are large.
std::size_t memory_for(const GreyImage& image) {
  constexpr std::size_t most_bytes = 32 << 20;
  return std::clamp<std::size_t>(most_bytes / (image.pixels.size() + 1), 8, 24);
}

void warn_about_clocks(const Rig& rig, const std::vector<ClockOffset>& clocks, bool has_moved,
                       LoggedRecording& recording) {
  for (std::size_t c = 1; c < clocks.size(); ++c) {
    const ClockOffset& clock = clocks[c];
    if (clock.rests_on_rig) {
      recording.warnings.push_back(fmt::format(
          "camera '{}' seems to have started {:.4f} s {} '{}', which is allowed for. The motion is "
          "so "
          "steady that an error in the calibration would look the same; if the cameras were "
          "triggered together, calibrate again or give --no-sync",
          rig.cameras[c].name, std::abs(clock.offset_s), clock.offset_s > 0 ? "after" : "before",
          rig.cameras[0].name));
    } else if (!clock.is_known && recording.has_video && has_moved) {
      recording.warnings.push_back(fmt::format(
          "the motion does not show whether camera '{}' started together with the others, so that "
          "is assumed. If it did not, depths are wrong: move the marker up and down as well. If it "
          "did, give --no-sync",
          rig.cameras[c].name));
    }
  }
}

/// Marks the pictures' spots that became markers in a frame at their time.
void mark_chosen(const TrackedFrame& frame, const SpotLists& spots, double time_s, double period_s,
                 std::vector<TrackPicture>& pictures) {
  for (TrackPicture& picture : pictures) {
    if (std::abs(picture.time_s - time_s) > 0.75 * period_s) continue;
    for (const std::optional<TriangulatedPoint>& point : frame.markers) {
      for (std::size_t i = 0; point && i < point->sightings.size(); ++i) {
        const Sighting& seen = point->sightings[i];
        if (seen.camera == picture.camera)
          picture.chosen_trails.push_back(
              std::ranges::find(spots[seen.camera], seen.pixel, &Spot::pixel)->trail);
      }
    }
  }
}

}  // namespace

CameraWatch::CameraWatch(std::size_t camera, const TrackingOptions& options, GreyImage background)
    : camera_(camera),
      memory_(memory_for(background)),
      follower_(options.detector, markers_in(options.tracker), memory_, std::move(background)) {
  for (const std::vector<Sighting>& marker : options.tracker.start) {
    for (const Sighting& given : marker) {
      if (given.camera == camera) starts_.push_back({given.pixel, start_reach_px});
    }
  }
}

void CameraWatch::add(double time_s, const GreyImage& image, SpotLog& log) {
  if (times_.size() == start_frames) starts_.clear();
  follower_.look(image, starts_);
  times_.push_front(time_s);
  if (times_.size() == memory_) log_oldest(log);
}

void CameraWatch::log_oldest(SpotLog& log) {
  const auto& [image, spots] = follower_.recent()[times_.size() - 1];
  const SpotFrame frame{times_.back(), spots};
  times_.pop_back();
  log.add(frame);
  if (frames_ == stride_ * most_pictures) {
    for (std::size_t i = 0; i < most_pictures / 2; ++i)
      kept_[i] = Kept(kept_[2 * i + (kept_[2 * i + 1].interest > kept_[2 * i].interest ? 1 : 0)]);
    kept_.resize(most_pictures / 2);
    stride_ *= 2;
  }
  kept_.resize(frames_++ / stride_ + 1);
  // Of each stretch, the frame is kept that best shows something round in motion.
  double interest = 0;
  for (const Spot& spot : frame.spots) {
    if (!spot.is_fixed && spot.fault == SpotFault::none)
      interest = std::max(interest, spot.roundness);
  }
  constexpr double clearly_more = 0.1;
  if (image.empty() || interest < kept_.back().interest + clearly_more) return;
  kept_.back() = {
      {camera_, frame.time_s, {}, frame.spots}, shrink_to_width(image, picture_width), interest};
}

std::vector<TrackPicture> CameraWatch::finish(SpotLog& log) {
  while (!times_.empty()) log_oldest(log);
  std::vector<TrackPicture> pictures;
  for (const Kept& kept : kept_) {
    if (!kept.image.empty()) pictures.emplace_back(kept.picture).jpeg = encode_jpeg(kept.image);
  }
  return pictures;
}

TrackingSummary track_logged(const MarkerTracker& tracker, LoggedRecording recording,
                             const TrackingOptions& options, TrackSink& sink) {
  const Rig& rig = tracker.rig();
  const TrackLayout& layout = recording.layout;
  const double period_s = 1 / layout.rate_hz;
  const std::vector<ClockOffset> clocks =
      options.synchronise ? find_clock_offsets(rig, recording.logs, period_s)
                          : std::vector(rig.cameras.size(), ClockOffset{.is_known = true});
  MarkerTracker current = tracker;
  const auto replay = [&](const char* stage, const auto& use) {
    std::size_t done = 0;
    for (Instants instants(recording.logs, clocks, period_s); instants.advance();) {
      SpotLists spots = instants.spots();
      for (std::vector<Spot>& own : spots) {
        for (Spot& spot : own) spot.marker = layout.has_tool ? -1 : spot.marker;
      }
      if (!use(instants.time_s(), spots, current.track(spots))) return;
      options.progress(stage, done++, recording.logs[0].size());
    }
  };
  if (!recording.pictures.empty()) {
    replay("weighing", [](double, const SpotLists&, const TrackedFrame&) { return true; });
    current = current.with_hindsight();
    std::size_t seen = 0;
    const bool may_move = current.evidence().has_doubtful_mover() && !layout.has_tool;
    replay("weighing", [&](double, const SpotLists&, const TrackedFrame& frame) {
      if (may_move && frame.is_still && frame.spare_points > 0 && options.tracker.start.empty()) {
        throw UndeterminedError(
            "the marker is not clear: something moves but is not clearly round, and several round "
            "things stay still. Point at it with --start, or give its --colour.");
      }
      seen += std::ranges::count(frame.markers, true, &std::optional<TriangulatedPoint>::has_value);
      return seen < rehearsed_frames;
    });
    current = current.with_hindsight();
  }
  for (TrackPicture& picture : recording.pictures)
    picture.time_s = clocks[picture.camera].common_time_s(picture.time_s);

  TrackStatistics statistics(rig, layout, options.tracker.start.size());
  sink.begin(layout);
  replay("triangulating", [&](double time_s, const SpotLists& spots, const TrackedFrame& frame) {
    statistics.add(time_s, frame);
    sink.add(time_s, frame);
    mark_chosen(frame, spots, time_s, period_s, recording.pictures);
    return true;
  });
  const Evidence* const marker = current.evidence().marker();
  warn_about_clocks(rig, clocks, marker != nullptr && marker->has_moved(), recording);
  for (std::string& warning : sink.warnings()) recording.warnings.push_back(std::move(warning));
  TrackingSummary summary = statistics.finish(std::move(recording.warnings));
  summary.noise_px = current.noise_px();
  summary.polarity = current.polarity();
  summary.clocks = clocks;
  summary.pictures = std::move(recording.pictures);
  return summary;
}

}  // namespace rigscope::camera
