#include "rigscope/laser/files/bag_views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/files/bag_topics.hpp"
#include "rigscope/laser/files/images.hpp"
#include "rigscope/laser/files/scan_messages.hpp"
#include "rigscope/laser/files/view_sources.hpp"
#include "rigscope/laser/segments/still_moments.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// Finding the board is slow, so images are looked at no more often than this, in seconds.
constexpr double image_interval = 0.23;
constexpr double drift_per_width = 0.003;  ///< Of the image: about how a held board sways.
/// Scans count for a quarter of a moment either side of its image, within these bounds in seconds.
constexpr double scan_window = 0.2, longest_scan_window = 1;
constexpr std::size_t enough_points = 100'000;  ///< No more sweeps are added to these.
constexpr std::size_t images_per_batch = 8;     ///< Searched in parallel, and held in memory.

struct CameraTrack {
  std::size_t camera = 0;
  std::string topic;
  std::vector<TimedCorners> samples;
  std::vector<std::string> previews;  ///< Of the samples that show the board.
  std::string frame;
};

/// A lidar's sweeps together, as a solid-state one fills its field of view only in time.
struct Sweeps {
  std::vector<Vector3> points;
  std::size_t in_first = 0;
  std::string frame;
};

struct Moment {
  StillMoment span;
  double time = 0;  ///< Of its image.
  View view;
  std::map<std::string, std::vector<ScanMessage>> scans;  ///< By topic.
  std::map<std::string, Sweeps> clouds;
};

class BagReader {
 public:
  BagReader(std::string path, const LaserCalibrator& calibrator, BagOptions options)
      : path_(std::move(path)), calibrator_(calibrator), options_(std::move(options)) {
    for (const SensorTopic& sensor : options_.images) {
      tracks_.push_back({calibrator.camera_named(sensor.name), sensor.topic});
    }
  }

  /// The first pass. Gives the bag's warnings.
  std::vector<std::string> track_board(const Progress& progress) {
    std::size_t count = 0;
    const auto on_image = [&](const ImageMessage& message) {
      CameraTrack& track = *std::ranges::find(tracks_, message.topic, &CameraTrack::topic);
      const double time = seconds(message.stamp_ns);
      if (!track.samples.empty() && time < track.samples.back().time + image_interval) return;
      pending_.emplace_back(&track, track.samples.size(), decode_grey_image(message));
      track.samples.push_back({time});
      track.previews.emplace_back();
      track.frame = message.frame_id;
      if (pending_.size() == images_per_batch) search_pending();
      progress("Finding the board", ++count, 0);
    };
    BagSummary summary = read_sensor_messages(
        path_, {.topics = values_of(tracks_, &CameraTrack::topic), .on_image = on_image});
    search_pending();
    for (const BagTopic& topic : summary.topics) {
      if (topic.name.ends_with("tf_static")) static_topics_.push_back(topic.name);
    }
    return summary.warnings;
  }

  void pick_moments() {
    for (const CameraTrack& track : tracks_) {
      const int width = calibrator_.rig().cameras[track.camera].lens.width;
      for (const StillMoment& span : find_still_moments(track.samples, drift_per_width * width)) {
        const bool is_new = std::ranges::none_of(moments_, [&](const Moment& known) {
          return known.span.start <= span.end && span.start <= known.span.end;
        });
        if (is_new) moments_.push_back(moment_at(span, track.samples[span.middle].time));
      }
    }
    std::ranges::sort(moments_, {}, &Moment::time);
    check_view_count(moments_.size(), path_);
    if (!moments_.empty()) return;
    const auto found =
        std::ranges::count_if(tracks_.front().samples,
                              [](const TimedCorners& sample) { return !sample.corners.empty(); });
    throw UndeterminedError(
        "{}: the board never holds still; it was found in {} of the {} images looked at. Hold each "
        "pose for a second or more, wholly in view, and check --board.",
        path_, found, tracks_.front().samples.size());
  }

  /// The second pass.
  void collect_views(BagViews& read) {
    const auto on_scan = [&](const ScanMessage& message) {
      if (Moment* moment = moment_of(message.stamp_ns, longest_scan_window))
        moment->scans[message.topic].push_back(message);
    };
    const auto on_transform = [&](const TransformMessage& message) {
      const auto [x, y, z, qx, qy, qz, qw] = message.pose;
      std::erase_if(read.links, [&](const FrameLink& link) { return link.child == message.child; });
      read.links.push_back(
          {message.parent,
           message.child,
           {Quaternion(qw, qx, qy, qz).normalized().toRotationMatrix(), {x, y, z}}});
    };
    SensorCallbacks callbacks{.topics = values_of(options_.scans, &SensorTopic::topic),
                              .on_scan = on_scan,
                              .on_cloud = [&](const CloudMessage& message) { keep(message); },
                              .on_transform = on_transform};
    std::ranges::copy(static_topics_, std::back_inserter(callbacks.topics));
    read_sensor_messages(path_, callbacks);
    for (Moment& moment : moments_) {
      for (const SensorTopic& laser : options_.scans) {
        if (!moment.scans.contains(laser.topic) && !moment.clouds.contains(laser.topic)) continue;
        moment.view.scans.push_back({laser.name, naming(path_ + ", " + laser.topic,
                                                        [&] { return scan_of(moment, laser); })});
      }
      moment.clouds.clear();
      if (!moment.view.scans.empty()) read.views.push_back(std::move(moment.view));
    }
    if (!read.views.empty()) return;
    throw UndeterminedError(path_ +
                            ": no scan is stamped while the board holds still. Record the camera "
                            "and the lasers on one clock.");
  }

 private:
  double seconds(std::int64_t stamp_ns) {
    if (!start_ns_) start_ns_ = stamp_ns;
    return 1e-9 * static_cast<double>(stamp_ns - *start_ns_);
  }

  void search_pending() {
    parallel_for(pending_.size(), [&](std::size_t i) {
      const auto& [track, sample, image] = pending_[i];
      track->samples[sample].corners =
          find_board_in(image, path_ + ", " + track->topic, track->camera, calibrator_).corners;
      if (!track->samples[sample].corners.empty()) track->previews[sample] = make_preview(image);
    });
    pending_.clear();
  }

  /// Takes from each camera its image nearest to `time`, if that is within the span.
  [[nodiscard]] Moment moment_at(const StillMoment& span, double time) const {
    Moment moment{span, time, {fmt::format("{:.1f} s", time)}};
    for (const CameraTrack& track : tracks_) {
      const auto nearest = std::ranges::min_element(
          track.samples, {},
          [&](const TimedCorners& sample) { return std::abs(sample.time - time); });
      if (nearest == track.samples.end() || !span.holds(nearest->time)) continue;
      moment.view.images.push_back({track.camera, nearest->corners, "",
                                    track.previews[nearest - track.samples.begin()], track.frame});
    }
    return moment;
  }

  /// The moment in whose middle a scan was taken, or null.
  Moment* moment_of(std::int64_t stamp_ns, double longest_lead) {
    const double time = seconds(stamp_ns);
    const auto found = std::ranges::find_if(moments_, [&](const Moment& moment) {
      const double reach =
          std::clamp((moment.span.end - moment.span.start) / 4, scan_window, longest_scan_window);
      return moment.span.holds(time) && time <= moment.time + reach &&
             time >= moment.time - std::min(reach, longest_lead);
    });
    return found == moments_.end() ? nullptr : &*found;
  }

  void keep(const CloudMessage& message) {
    Moment* moment = moment_of(message.stamp_ns, scan_window);
    if (moment == nullptr || message.width == 0) return;
    Sweeps& sweeps = moment->clouds[message.topic];
    if (sweeps.points.size() >= enough_points) return;
    const PointCloud cloud = naming(message.topic, [&] { return points_of(message); });
    std::ranges::copy(thinned(sensor_points(cloud, 1), most_cloud_points),
                      std::back_inserter(sweeps.points));
    if (sweeps.in_first == 0) sweeps.in_first = sweeps.points.size();
    sweeps.frame = message.frame_id;
  }

  [[nodiscard]] Scan scan_of(const Moment& moment, const SensorTopic& laser) const {
    const ScanSettings settings = settings_for(options_.settings, laser.name);
    if (moment.scans.contains(laser.topic))
      return median_scan(moment.scans.at(laser.topic), settings);
    const Sweeps& sweeps = moment.clouds.at(laser.topic);
    Scan scan = scan_from_cloud({sweeps.points.data(), sweeps.in_first}, settings.beams);
    if (scan.cloud && sweeps.points.size() > sweeps.in_first) scan = scan_from_cloud(sweeps.points);
    scan.frame = sweeps.frame;
    return scan;
  }

  std::string path_;
  const LaserCalibrator& calibrator_;
  BagOptions options_;
  std::vector<CameraTrack> tracks_;
  std::vector<std::tuple<CameraTrack*, std::size_t, GreyImage>> pending_;  ///< With their samples.
  std::vector<Moment> moments_;
  std::vector<std::string> static_topics_;
  std::optional<std::int64_t> start_ns_;
};

}  // namespace

BagViews read_bag_views(const std::string& path, const LaserCalibrator& calibrator,
                        const BagOptions& options, const Progress& progress) {
  BagReader reader(path, calibrator, choose_topics(path, calibrator.rig(), options));
  BagViews read{.warnings = reader.track_board(progress)};
  reader.pick_moments();
  reader.collect_views(read);
  return read;
}

}  // namespace rigscope
