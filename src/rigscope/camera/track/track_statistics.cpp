#include "rigscope/camera/track/track_statistics.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"

namespace rigscope {
namespace {

constexpr std::size_t most_trace_samples = 4000;  ///< A few for each pixel of a figure.
// When to warn. These are judgements: a passing occlusion or reflection should not.
constexpr std::size_t least_events = 5;
constexpr std::size_t sightings_per_disagreement = 10;
constexpr std::size_t frames_per_unmatched = 20;
constexpr double lag_share = 0.7;    ///< Of the offsets' squares, that the motion must explain.
constexpr double poor_rms_px = 0.6;  ///< In an image up to 1000 pixels wide.

constexpr double poor_roundness = 0.75;
constexpr double poor_tracked_share = 0.5;
constexpr std::size_t frames_per_gap = 15;

constexpr const char* advice =
    "--report shows what each camera saw; point at the marker with --start, or try --colour or a "
    "lower --min-contrast";
constexpr const char* mismatch_causes =
    "the cameras' frames may be mismatched, their names swapped, or a camera moved since it was "
    "calibrated";

}  // namespace

TrackStatistics::TrackStatistics(const Rig& rig, const TrackLayout& layout,
                                 std::size_t started_markers)
    : sums_{.rig = rig, .layout = layout},
      lags_(rig.cameras.size()),
      was_seen_(layout.markers.size()),
      started_markers_(std::min(started_markers, layout.markers.size())) {
  for (const Camera& camera : rig.cameras) sums_.cameras.push_back({camera.name});
  sums_.misses.resize(rig.cameras.size());
  sums_.markers.resize(layout.markers.size());
}

void TrackStatistics::add_to_trace(double time_s, const TrackedFrame& frame) {
  if (sums_.frames % trace_stride_ != 0) return;
  TraceSample sample{time_s, Vector3::Constant(missing_value), missing_value, 0};
  const auto first =
      std::ranges::find_if(frame.markers, [](const auto& m) { return m.has_value(); });
  if (frame.tool) {
    const auto& [pose, covariance] = frame.tool->world_from_tip;
    sample = {time_s, pose.translation, std::sqrt(covariance.diagonal().tail<3>().sum()),
              static_cast<double>((*first)->sightings.size())};
  } else if (const auto& point = frame.markers[0]; point && !sums_.layout.has_tool) {
    sample = {time_s, point->position, std::sqrt(point->covariance().trace()),
              static_cast<double>(point->sightings.size())};
  }
  std::vector<TraceSample>& trace = sums_.trace;
  trace.push_back(sample);
  if (trace.size() < most_trace_samples) return;
  for (std::size_t i = 0; i < trace.size() / 2; ++i) trace[i] = trace[2 * i];
  trace.resize(trace.size() / 2);
  trace_stride_ *= 2;
}

void TrackStatistics::add(double time_s, const TrackedFrame& frame) {
  add_to_trace(time_s, frame);
  for (std::size_t m = 0; m < frame.markers.size(); ++m) {
    const std::optional<TriangulatedPoint>& point = frame.markers[m];
    TrackingSummary::OfMarker& marker = sums_.markers[m];
    marker.gaps += was_seen_[m] && !point ? 1 : 0;
    was_seen_[m] = point.has_value();
    missed_start_ = missed_start_ || (sums_.frames == 0 && m < started_markers_ && !point);
    if (!point) continue;
    ++marker.frames;
    marker.deviation_m += point->covariance().trace();
    marker.rig_deviation_m += point->rig_covariance.trace();
    for (const Sighting& sighting : point->sightings) {
      ++sums_.cameras[sighting.camera].sightings;
      sums_.cameras[sighting.camera].rms_px += sighting.residual.squaredNorm();
    }
  }
  for (const auto& [camera, offset, motion] : frame.disagreements) {
    Lag& lag = lags_[camera];
    if (sums_.cameras[camera].disagreements++ == 0) lag.first_frame = sums_.frames;
    lag.offset_by_motion += offset.dot(motion);
    lag.motion_squared += motion.squaredNorm();
    lag.offset_squared += offset.squaredNorm();
  }
  if (frame.tool) {
    ++sums_.tool_frames;
    sums_.tool_rms_m += square(frame.tool->rms_m);
  }
  if (frame.has_unmatched_spots && unmatched_frames_++ == 0) first_unmatched_frame_ = sums_.frames;
  crowded_frames_ += frame.spare_points > 0 ? 1 : 0;
  for (const auto& [camera, fault] : frame.misses) ++sums_.misses[camera][fault];
  still_frames_ += frame.is_still ? 1 : 0;
  unmatched_motion_frames_ += frame.has_unmatched_motion ? 1 : 0;
  rounded_frames_ += frame.roundness > 0 ? 1 : 0;
  roundness_ += frame.roundness;
  ++sums_.frames;
}

void TrackStatistics::warn_about_cameras(TrackingSummary& summary) const {
  for (std::size_t c = 0; c < summary.cameras.size(); ++c) {
    const auto& [name, sightings, rms_px, disagreements] = summary.cameras[c];
    const Lag& lag = lags_[c];
    const double frames_ahead = lag.offset_by_motion / lag.motion_squared;
    const bool is_shifted = frames_ahead * lag.offset_by_motion > lag_share * lag.offset_squared;
    if (disagreements >= least_events &&
        (is_shifted || sightings_per_disagreement * disagreements > sightings)) {
      summary.warnings.push_back(fmt::format(
          "camera '{}' disagreed with the others {} times from frame {} on, and was left out "
          "there: {}",
          name, disagreements, lag.first_frame,
          is_shifted
              ? fmt::format("it is {:.1f} frames {} them, as after a missing frame",
                            std::abs(frames_ahead), frames_ahead > 0 ? "ahead of" : "behind")
              : "it may have moved since it was calibrated, or see the marker partly hidden"));
    } else if (sightings == 0) {
      summary.warnings.push_back(
          fmt::format("camera '{}' never saw a marker where the other cameras did", name));
    }
  }
  if (summary.rms_px > poor_rms_px * std::max(1.0, summary.rig.cameras[0].lens.width / 1000.0)) {
    summary.warnings.push_back(
        fmt::format("the spots miss the 3D points by {:.2f} px RMS; unless they are that noisy, {}",
                    summary.rms_px, mismatch_causes));
  }
  if (unmatched_frames_ >= least_events &&
      frames_per_unmatched * unmatched_frames_ > summary.frames) {
    summary.warnings.push_back(fmt::format(
        "in {} frames, from frame {} on, several cameras saw spots that did not meet in space. If "
        "a marker was in view, {}",
        unmatched_frames_, first_unmatched_frame_, mismatch_causes));
  }
}

void TrackStatistics::warn_about_images(TrackingSummary& summary) const {
  if (rounded_frames_ == 0) return;
  if (unmatched_motion_frames_ >= least_events &&
      frames_per_unmatched * unmatched_motion_frames_ > rounded_frames_) {
    summary.warnings.push_back(fmt::format(
        "in {} frames without a marker, several cameras saw something round move, but not at one "
        "point in space. If that was the marker, {}",
        unmatched_motion_frames_, mismatch_causes));
  }
  if (still_frames_ > 0 && crowded_frames_ > 0 && !summary.layout.has_tool) {
    summary.warnings.push_back(
        fmt::format("nothing round was seen to move, so the track is of a still point, one of "
                    "several. It may be "
                    "a lamp or a screw: {}",
                    advice));
  }
  if (roundness_ < poor_roundness * rounded_frames_) {
    summary.warnings.push_back(fmt::format(
        "what was tracked is not clearly round (roundness {:.2f} of 1), so it may be part of "
        "something else, or often covered: {}",
        roundness_ / rounded_frames_, advice));
  }
  for (std::size_t m = 0; m < summary.markers.size(); ++m) {
    const TrackingSummary::OfMarker& marker = summary.markers[m];
    const bool is_broken =
        marker.gaps >= least_events && frames_per_gap * marker.gaps > marker.frames;
    if (marker.frames == 0 || (marker.frames >= poor_tracked_share * summary.frames && !is_broken))
      continue;
    summary.warnings.push_back(
        fmt::format("marker '{}' was tracked in only {} of {} frames, and lost {}. If it was in "
                    "view for longer, "
                    "tracking is poor: {}",
                    summary.layout.markers[m], marker.frames, summary.frames,
                    format_count(marker.gaps, "time"), advice));
  }
}

void TrackStatistics::warn_about_markers(TrackingSummary& summary) const {
  for (std::size_t m = 0; m < summary.markers.size(); ++m) {
    if (summary.markers[m].frames > 0) continue;
    summary.warnings.push_back(
        fmt::format("marker '{}' was never seen", summary.layout.markers[m]));
  }
  if (missed_start_) {
    summary.warnings.emplace_back(
        "no marker was found at the starting pixels in the first frame; check which one was "
        "tracked");
  }
  if (crowded_frames_ > 0 && started_markers_ == 0 && !summary.layout.has_tool) {
    summary.warnings.emplace_back(
        "the cameras see more points than the markers asked for; follow them all with --markers, "
        "or choose with --start");
  }
}

TrackingSummary TrackStatistics::finish(std::vector<std::string> warnings) const {
  TrackingSummary summary = sums_;
  summary.warnings = std::move(warnings);
  double sightings = 0;
  for (TrackingSummary::OfCamera& camera : summary.cameras) {
    sightings += camera.sightings;
    summary.rms_px += camera.rms_px;
    camera.rms_px = std::sqrt(camera.rms_px / camera.sightings);
  }
  if (sightings == 0) {
    const std::string cause =
        summary.layout.has_tool && crowded_frames_ > 0
            ? "points were seen, but no three at the tool's distances. Check that the tool file is "
              "in metres, or raise --tool-tolerance"
        : unmatched_frames_ + unmatched_motion_frames_ > 0
            ? fmt::format("the cameras saw spots, but none that meet in space: {}", mismatch_causes)
            : "two cameras must see it at once, as a compact spot clearly brighter or darker than "
              "its surroundings (see --min-contrast, --max-radius and --colour). In a busy scene, "
              "point at one that never moves with --start";
    throw UndeterminedError("no marker was found in {} frames: {}.", summary.frames, cause);
  }
  if (still_frames_ > 0 && unmatched_motion_frames_ >= least_events && started_markers_ == 0) {
    throw UndeterminedError(
        "in {} frames several cameras saw something round move, but not at one point in space: {}. "
        "If the marker is one that never moves, point at it with --start.",
        unmatched_motion_frames_, mismatch_causes);
  }
  summary.rms_px = std::sqrt(summary.rms_px / sightings);
  for (TrackingSummary::OfMarker& marker : summary.markers) {
    marker.deviation_m = std::sqrt(marker.deviation_m / marker.frames);
    marker.rig_deviation_m = std::sqrt(marker.rig_deviation_m / marker.frames);
  }
  summary.tool_rms_m = std::sqrt(summary.tool_rms_m / summary.tool_frames);
  warn_about_cameras(summary);
  warn_about_images(summary);
  warn_about_markers(summary);
  return summary;
}

}  // namespace rigscope
