#include "rigscope/laser/files/bag_views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/files/images.hpp"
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
constexpr std::size_t images_per_batch = 8;  ///< Searched in parallel, and held in memory.

std::vector<std::string> topics_of_type(const BagSummary& bag, std::string_view type) {
  std::vector<std::string> names;
  for (const auto& [name, kind, count] : bag.topics) {
    if (kind.starts_with("sensor_msgs/") && kind.ends_with(type)) names.push_back(name);
  }
  return names;
}

/// Accepts a topic with or without its leading slash.
void check_topics(std::vector<SensorTopic>& wanted, const std::vector<std::string>& present,
                  const std::string& kind, const std::string& path) {
  if (present.empty()) throw InputError("{}: it has no {} topic", path, kind);
  if (wanted.empty()) {
    throw InputError("{}: choose among {} with --image-topic", path, list_some(present));
  }
  for (SensorTopic& sensor : wanted) {
    const auto found = std::ranges::find_if(present, [&](const std::string& name) {
      return name == sensor.topic || name == "/" + sensor.topic;
    });
    if (found == present.end()) {
      throw InputError("{}: it has no {} topic {}; it has {}", path, kind, sensor.topic,
                       list_some(present));
    }
    sensor.topic = *found;
  }
}

BagOptions choose_topics(const std::string& path, const Rig& rig, BagOptions options) {
  const BagSummary bag = read_sensor_messages(path);
  const std::vector<std::string> images = topics_of_type(bag, "Image");
  const std::vector<std::string> scans = topics_of_type(bag, "/LaserScan");
  if (options.images.empty() && images.size() == 1) options.images.push_back({"", images.front()});
  for (const Camera& camera : options.images.empty() ? rig.cameras : std::vector<Camera>()) {
    auto named = images;
    std::erase_if(named, [&](auto& topic) { return topic.find(camera.name) == std::string::npos; });
    if (named.size() == 1) options.images.push_back({camera.name, named.front()});
  }
  if (options.scans.empty())
    options.scans = values_of(scans, [](auto& topic) { return SensorTopic{"", topic}; });
  check_topics(options.images, images, "image", path);
  check_topics(options.scans, scans, "LaserScan", path);
  for (SensorTopic& laser : options.scans) {
    if (laser.name.empty()) laser.name = laser.topic.substr(laser.topic.starts_with('/') ? 1 : 0);
  }
  return options;
}

struct CameraTrack {
  std::size_t camera = 0;
  std::string topic;
  std::vector<TimedCorners> samples;
  std::vector<std::string> previews;  ///< Of the samples that show the board.
};

struct Moment {
  StillMoment span;
  double time = 0;  ///< Of its image.
  View view;
  std::map<std::string, std::vector<ScanMessage>> scans;  ///< By topic.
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
      pending_.push_back({&track, track.samples.size(), grey_image_of(message)});
      track.samples.push_back({time});
      track.previews.emplace_back();
      if (pending_.size() == images_per_batch) search_pending();
      progress("Finding the board", ++count, 0);
    };
    BagSummary summary = read_sensor_messages(
        path_, {.topics = values_of(tracks_, &CameraTrack::topic), .on_image = on_image});
    search_pending();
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
  std::vector<View> collect_views() {
    read_sensor_messages(path_, {.topics = values_of(options_.scans, &SensorTopic::topic),
                                 .on_scan = [&](const ScanMessage& message) { keep(message); }});
    std::vector<View> views;
    for (Moment& moment : moments_) {
      for (const SensorTopic& laser : options_.scans) {
        if (!moment.scans.contains(laser.topic)) continue;
        moment.view.scans.push_back({laser.name, median_scan(moment.scans[laser.topic], laser)});
      }
      if (!moment.view.scans.empty()) views.push_back(std::move(moment.view));
    }
    if (!views.empty()) return views;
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
      moment.view.images.push_back(
          {track.camera, nearest->corners, "", track.previews[nearest - track.samples.begin()]});
    }
    return moment;
  }

  void keep(const ScanMessage& message) {
    const double time = seconds(message.stamp_ns);
    for (Moment& moment : moments_) {
      const double reach = std::max(scan_window, (moment.span.end - moment.span.start) / 4);
      if (!moment.span.holds(time)) continue;
      if (std::abs(time - moment.time) > std::min(reach, longest_scan_window)) continue;
      std::vector<ScanMessage>& scans = moment.scans[message.topic];
      // Some drivers change their angles from sweep to sweep; only like sweeps can be combined.
      if (scans.empty() || (scans[0].ranges.size() == message.ranges.size() &&
                            scans[0].angle_min == message.angle_min)) {
        scans.push_back(message);
      }
    }
  }

  [[nodiscard]] Scan median_scan(const std::vector<ScanMessage>& scans,
                                 const SensorTopic& laser) const {
    std::vector<double> ranges;
    for (std::size_t beam = 0; beam < scans[0].ranges.size(); ++beam) {
      auto returns = values_of(scans, [&](const ScanMessage& scan) { return scan.ranges[beam]; });
      std::erase_if(returns, [](double range) { return !(range > 0 && range < infinity); });
      ranges.push_back(2 * returns.size() >= scans.size() ? median(returns) : infinity);
    }
    return naming(path_ + ", " + laser.topic, [&] {
      return scan_from_ranges(scans[0].angle_min, scans[0].angle_increment, ranges,
                              settings_for(options_.settings, laser.name).beams);
    });
  }

  std::string path_;
  const LaserCalibrator& calibrator_;
  BagOptions options_;
  std::vector<CameraTrack> tracks_;
  std::vector<std::tuple<CameraTrack*, std::size_t, GreyImage>> pending_;  ///< With their samples.
  std::vector<Moment> moments_;
  std::optional<std::int64_t> start_ns_;
};

}  // namespace

BagViews read_bag_views(const std::string& path, const LaserCalibrator& calibrator,
                        const BagOptions& options, const Progress& progress) {
  BagReader reader(path, calibrator, choose_topics(path, calibrator.rig(), options));
  std::vector<std::string> warnings = reader.track_board(progress);
  reader.pick_moments();
  return {reader.collect_views(), std::move(warnings)};
}

}  // namespace rigscope
