#include "rigscope/demo/cameras/demo.hpp"

#include <fmt/core.h>

#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/session.hpp"
#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope {
namespace {

/// A tracker on some neighbouring cameras, and its errors so far.
class Contender {
 public:
  Contender(std::string method, const Rig& rig, Triangulation triangulation, Detector detector,
            std::size_t first_camera = 0)
      : score_{std::move(method)},
        tracker_(rig, {.triangulation = triangulation}, {.detector = detector}),
        first_camera_(first_camera) {}

  void track(std::span<const GreyImage> images, const std::optional<Pose>& truth) {
    const std::optional<TriangulatedPoint> point =
        tracker_.track(images.subspan(first_camera_, tracker_.tracker().rig().cameras.size()))
            .markers[0];
    score_.errors_m.push_back(missing_value);
    score_.frames += point ? 1 : 0;
    score_.false_frames += point && !truth ? 1 : 0;
    if (!point || !truth) return;
    const Vector3 error = point->position - truth->translation;
    score_.errors_m.back() = error.norm();
    covered_ +=
        (error.array().abs() <= z95 * point->covariance().diagonal().array().sqrt()).count();
  }

  [[nodiscard]] TrackScore score() const {
    TrackScore score = score_;
    score.rms_m = root_mean_square(score.errors_m);
    score.worst_m = quantile(score.errors_m, 1);
    score.interval_coverage = covered_ / (3.0 * score.frames);
    return score;
  }

 private:
  TrackScore score_;
  ImageTracker tracker_;
  std::size_t first_camera_;
  double covered_ = 0;
};

std::vector<TrackScore> compare_methods(const Rig& rig, const Rig& true_rig,
                                        const Session& session) {
  constexpr auto likelihood = Triangulation::maximum_likelihood;
  constexpr auto pairs = Triangulation::adjacent_pairs;
  std::vector<Contender> contenders;
  contenders.emplace_back("all cameras (the default)", rig, likelihood, Detector::sphere);
  contenders.emplace_back("all cameras, true rig", true_rig, likelihood, Detector::sphere);
  for (std::size_t c = 0; c + 1 < rig.cameras.size(); ++c) {
    contenders.emplace_back(fmt::format("pair {} and {}", c + 1, c + 2),
                            rig.subset({rig.cameras[c].name, rig.cameras[c + 1].name}), likelihood,
                            Detector::sphere, c);
  }
  contenders.emplace_back("mean of the pairs", rig, pairs, Detector::sphere);
  contenders.emplace_back("edges, mean of the pairs (the thesis)", rig, pairs, Detector::edges);
  FrameSets sets(session.marker_images);
  while (sets.advance()) {
    const std::vector<GreyImage> images = sets.read();
    for (Contender& contender : contenders) contender.track(images, session.truth[sets.index()]);
  }
  return values_of(contenders, &Contender::score);
}

}  // namespace

CamerasDemo run_cameras_demo(const std::string& folder, std::uint64_t seed,
                             const Progress& progress) {
  const SessionOptions options{.hazards = true, .render = {.seed = seed}, .progress = progress};
  CamerasDemo demo{.true_rig = make_rig()};
  const Session session = write_session(demo.true_rig, options, folder);
  for (const std::optional<Pose>& pose : session.truth) demo.visible_frames += pose ? 1 : 0;

  const BoardViews views =
      find_board_views(session.board_images, options.board, {.progress = progress});
  demo.calibration = calibrate_cameras(views, {.world_frame = "0"});
  write_file(folder + "/rig.json", json_text(calibration_to_json(demo.calibration)));

  const Rig rig = read_rig(folder + "/rig.json");
  const auto writer = open_track_writer(folder + "/track.csv");
  demo.tracking = track_markers(rig, session.marker_images,
                                {.rate_hz = options.rate_hz, .progress = progress}, *writer);
  writer->commit();
  demo.scores = compare_methods(rig, demo.true_rig, session);
  return demo;
}

Json demo_to_json(const CamerasDemo& demo) {
  std::vector<std::string> warnings = demo.calibration.warnings;
  warnings.insert(warnings.end(), demo.tracking.warnings.begin(), demo.tracking.warnings.end());
  Json json = result_header("rigscope.demo-cameras", 1, warnings);
  json["visible_frames"] = demo.visible_frames;
  for (const TrackScore& score : demo.scores) {
    json["methods"].push_back({{"method", score.method},
                               {"frames", score.frames},
                               {"false_frames", score.false_frames},
                               {"rms", score.rms_m},
                               {"worst", score.worst_m},
                               {"interval_coverage", score.interval_coverage}});
  }
  json["true_cameras"] = rig_to_json(demo.true_rig)["cameras"];
  json["calibration"] = calibration_to_json(demo.calibration);
  json["calibration"].erase("covariance");
  json["tracking"] = tracking_to_json(demo.tracking);
  return json;
}

}  // namespace rigscope
