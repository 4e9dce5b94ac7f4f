#pragma once

#include "rigscope/camera/detect/spot_follower.hpp"
#include "rigscope/camera/track/spot_log.hpp"

namespace rigscope::camera {

/// Goes through one camera's images once: it logs their spots, and keeps a few for the report.
class CameraWatch {
 public:
  CameraWatch(std::size_t camera, const TrackingOptions& options, GreyImage background);

  /// An empty image stands for a missing frame.
  void add(double time_s, const GreyImage& image, SpotLog& log);
  /// Logs the last frames, and returns the pictures.
  [[nodiscard]] std::vector<TrackPicture> finish(SpotLog& log);

 private:
  struct Kept {
    TrackPicture picture;
    GreyImage image;
    double interest = -1;
  };
  void log_oldest(SpotLog& log);

  std::size_t camera_;
  std::size_t memory_;
  std::deque<double> times_;  ///< Of the frames that are not yet logged, the latest first.
  SpotFollower follower_;
  std::vector<Window> starts_;
  std::size_t frames_ = 0;  ///< That are logged.
  std::size_t stride_ = 4;  ///< Frames for each one kept.
  std::vector<Kept> kept_;
};

/// What is known of a recording once it has been read.
struct LoggedRecording {
  std::vector<SpotLog> logs;  ///< One for each camera.
  TrackLayout layout;
  std::vector<TrackPicture> pictures;
  std::vector<std::string> warnings;
  bool has_video = false;
};

/// Finds the cameras' clocks, weighs all candidates over the whole recording, and only then tracks.
[[nodiscard]] TrackingSummary track_logged(const MarkerTracker& tracker, LoggedRecording recording,
                                           const TrackingOptions& options, TrackSink& sink);

}  // namespace rigscope::camera
