#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "rigscope/camera/detect/colour.hpp"
#include "rigscope/camera/track/image_tracker.hpp"
#include "rigscope/core/progress.hpp"
#include "rigscope/image/frame_matching.hpp"

namespace rigscope {

/// 2D tracks that another program found.
struct PixelTracks {
  std::vector<std::string> markers;  ///< What Spot::marker counts; one empty name for one marker.
  std::vector<double> times;         ///< Seconds, one per frame; empty if the table has none.
  std::vector<SpotLists> frames;     ///< In the rig's order of cameras.
  std::vector<std::string> warnings;
};

struct TrackingOptions {
  TrackerOptions tracker;
  DetectorOptions detector;
  /// Replaces the videos' rate or the table's times. With neither, 30 is assumed with a warning.
  std::optional<double> rate_hz;
  bool rig_uncertainty = true;  ///< Include the calibration's error in the deviations.
  Progress progress;
  std::optional<MarkerColour> colour;  ///< Follows only things of this hue.
  bool synchronise = true;             ///< Estimates the cameras' clock offsets from the motion.
};

/// What a track has, known before its first frame.
struct TrackLayout {
  std::vector<std::string> markers;
  bool has_tool = false;
  double rate_hz = 0;
};

/// Receives a track as it is made, so that none of it need be kept.
class TrackSink {
 public:
  virtual ~TrackSink() = default;
  virtual void begin(const TrackLayout& layout) = 0;
  virtual void add(double time_s, const TrackedFrame& frame) = 0;
  /// What it could not keep of the frames so far. These join the summary's warnings.
  [[nodiscard]] virtual std::vector<std::string> warnings() const { return {}; }
};

/// The first marker, or the tool's tip, in one frame. NaN where it was not seen.
struct TraceSample {
  double time_s;
  Vector3 position;
  double deviation_m;  ///< The root of the covariance's trace.
  double cameras;
};

/// A camera's clock against the first camera's.
struct ClockOffset {
  double offset_s = 0;        ///< When it started. Exactly 0 unless the motion spoke against that.
  double deviation_s = 0;     ///< Of an offset that is not 0.
  double drift = 0;           ///< Seconds lost in each second.
  bool is_known = false;      ///< The motion could have shown an offset.
  bool rests_on_rig = false;  ///< An error in the calibration would look the same.

  [[nodiscard]] double common_time_s(double own_s) const { return own_s * (1 + drift) + offset_s; }
};

/// One frame of one camera, with what was found in it.
struct TrackPicture {
  std::size_t camera = 0;
  double time_s = 0;
  std::string jpeg;  ///< It may be smaller than the frame.
  std::vector<Spot> spots;
  std::vector<int> chosen_trails;  ///< Of the spots that became markers.
};

struct TrackingSummary {
  struct OfCamera {
    std::string name;
    std::size_t sightings = 0;
    double rms_px = 0;
    std::size_t disagreements = 0;
  };
  struct OfMarker {
    std::size_t frames = 0;      ///< In which it was seen.
    std::size_t gaps = 0;        ///< The times that it was lost.
    double deviation_m = 0;      ///< RMS over the frames, of the root of the covariance's trace.
    double rig_deviation_m = 0;  ///< The calibration's part of that.
  };
  Rig rig;  ///< The cameras that were used.
  TrackLayout layout;
  std::size_t frames = 0;
  double rms_px = 0;    ///< Root mean square distance of the spots from the points' projections.
  double noise_px = 0;  ///< On one axis, as assumed at the end.
  std::optional<Polarity> polarity;
  std::vector<OfCamera> cameras;
  std::vector<OfMarker> markers;
  std::size_t tool_frames = 0;
  double tool_rms_m = 0;
  std::vector<TraceSample> trace;  ///< Evenly thinned to a few thousand samples.
  std::vector<std::string> warnings;
  std::vector<ClockOffset> clocks;  ///< By camera.
  /// By camera, how often a marker that it was following could not be measured, and why.
  std::vector<std::map<SpotFault, std::size_t>> misses;
  std::vector<TrackPicture> pictures;
};

/// Tracks through the named cameras' images or videos, from t = 0, in constant memory. The
/// sink gets its frames once all have been seen; their spots wait in a temporary file. Missing,
/// unreadable and wrongly sized frames are named in the warnings and shift nothing.
/// Throws UndeterminedError, with the likely cause, if no marker is ever found.
TrackingSummary track_markers(const Rig& rig, const std::vector<CameraSource>& sources,
                              const TrackingOptions& options, TrackSink& sink);

/// Triangulates 2D tracks.
TrackingSummary track_markers(const Rig& rig, const PixelTracks& tracks,
                              const TrackingOptions& options, TrackSink& sink);

}  // namespace rigscope
