#include "rigscope/patch/files/track_patches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/patch/files/points_file.hpp"
#include "rigscope/patch/files/video_reader.hpp"
#include "rigscope/patch/option_declarations.hpp"
#include "rigscope/patch/pick_points.hpp"
#include "rigscope/patch/tracker.hpp"
#include "rigscope/recording/files/marker_c3d.hpp"

namespace rigscope::patch {
namespace {

constexpr double usual_rate_hz = 30;  // of RGB-D cameras; C3D must state some rate

double choose_range_scale(const PatchJob& job, const FloatImage& range,
                          std::vector<std::string>& warnings) {
  if (job.range_scale) return *job.range_scale;
  const bool counts =
      std::ranges::none_of(range.pixels, [](float value) { return value > std::floor(value); });
  if (counts && job.video.range_scale) return *job.video.range_scale;
  warnings.push_back(
      fmt::format("the range was taken to be in {}; if it is not, give --range-scale. Positions in "
                  "pixels do not depend on it",
                  counts ? "millimetres" : "metres"));
  return counts ? 1e-3 : 1;
}

std::optional<Camera> fit_camera(std::optional<Camera> camera, int width, int height) {
  if (!camera) return camera;
  Lens& lens = camera->lens;
  if (lens.width == 0) {
    lens.width = width;
    lens.height = height;
  }
  if (lens.width != width || lens.height != height) {
    throw InputError("camera '{}' was calibrated at {}x{}, but the frames are {}x{}", camera->name,
                     lens.width, lens.height, width, height);
  }
  check_rig({{*camera}, {}});
  return camera;
}

// Everything that the first frame decides.
PatchResult describe(const PatchJob& job, const PerChannel<FloatImage>& images) {
  PatchResult result;
  result.options = job.options;
  result.warnings = job.video.warnings;
  const FloatImage& range = images[range_channel];
  result.channels = {!images[intensity_channel].empty(), !range.empty()};
  result.width = std::max(images[0].width, images[1].width);
  result.height = std::max(images[0].height, images[1].height);
  if (range.empty()) {
    if (job.camera) result.warnings.emplace_back("there are no 3D positions without range");
    return result;
  }
  result.camera = fit_camera(job.camera, result.width, result.height);
  result.range_scale = choose_range_scale(job, range, result.warnings);
  if (std::ranges::none_of(range.pixels, [](float value) { return value > 0; })) {
    result.warnings.emplace_back(
        "the first range image has no reading at all: every pixel is 0 or NaN");
  }
  if (job.along_ray && !job.camera) {
    result.warnings.emplace_back(
        "without --rig or --intrinsics, depth and range offsets stay along the ray");
  }
  return result;
}

Tracker start(const PatchJob& job, Frame first, std::vector<std::string>& warnings) {
  if (job.points_path.empty()) {
    const auto points =
        job.points.empty() ? pick_points(first, job.most_points, job.options.match) : job.points;
    return {std::move(first), points, job.options};
  }
  const std::vector<Vector2> points = read_points(job.points_path, warnings);
  return naming(job.points_path, [&] { return Tracker(std::move(first), points, job.options); });
}

// Stamps jitter, so the whole span is divided by the number of frames it should hold.
double rate_of(const std::vector<double>& times) {
  const std::vector<double> periods = differences(times);
  const double usual = median(periods);
  double slots = 0;
  for (const double period : periods) slots += std::max(1.0, std::round(period / usual));
  return usual > 0 ? slots / (times.back() - times.front()) : usual_rate_hz;
}

// Where each frame's rows go.
class Outputs {
 public:
  Outputs(const PatchJob& job, PatchResult& result, std::optional<double> video_rate_hz,
          std::size_t points)
      : job_(job), result_(result), rate_hz_(job.rate_hz ? job.rate_hz : video_rate_hz) {
    const MatchOptions& options = job.options.match;
    if (!job.csv_path.empty()) {
      csv_.emplace(csv_file_.emplace(job.csv_path).stream(), result.camera.has_value(),
                   options.compare_estimators || options.estimator != Estimator::vce);
    }
    if (job.c3d_path.empty()) return;
    const bool stamped = !job.rate_hz && job.video.times.size() > 1;
    if (!stamped && !rate_hz_) {
      result.warnings.push_back(fmt::format(
          "the C3D file says {} frames a second; give --rate if that is wrong", usual_rate_hz));
    }
    std::vector<std::string> labels;
    for (std::size_t i = 0; i < points; ++i) labels.push_back(fmt::format("P{}", i));
    c3d_.emplace(job.c3d_path, labels,
                 stamped ? rate_of(job.video.times) : rate_hz_.value_or(usual_rate_hz));
  }

  void add(const std::vector<Observation>& observations) {
    constexpr std::size_t most_dropped_frames = 1000;
    const std::size_t index = result_.summary.frames;
    std::vector<std::optional<Location>> locations;
    if (result_.camera)
      locations =
          values_of(observations, [&](auto& seen) { return locate(seen, *result_.camera); });
    const bool stamped = !job_.rate_hz && index < job_.video.times.size();
    const double time = stamped ? job_.video.times[index]
                                : static_cast<double>(index) / rate_hz_.value_or(missing_value);
    const TrackedFrame frame{index, time, observations, locations};
    result_.summary.add(observations);
    if (csv_) csv_->write(frame);
    const auto position = [](auto& at) { return at ? std::optional(at->position) : std::nullopt; };
    if (c3d_) c3d_->add(time, values_of(locations, position), most_dropped_frames);
    if (job_.on_frame) job_.on_frame(frame);
  }

  void commit() {
    if (c3d_) {
      c3d_->commit();
      for (const std::string& warning : c3d_->warnings()) result_.warnings.push_back(warning);
    }
    if (csv_file_) csv_file_->commit();
  }

 private:
  const PatchJob& job_;
  PatchResult& result_;
  std::optional<double> rate_hz_;
  std::optional<OutputFile> csv_file_;
  std::optional<TracksCsv> csv_;
  std::optional<MarkerC3dFile> c3d_;
};

}  // namespace

PatchResult track_patches(const PatchJob& job, const Progress& progress) {
  return track_patches(job, open_video(job.video), progress);
}

PatchResult track_patches(const PatchJob& job, const FrameSource& frames,
                          const Progress& progress) {
  check_options(job);
  std::optional<PerChannel<FloatImage>> images = frames.next();
  if (!images) throw InputError("the video has no frames");
  if (!job.c3d_path.empty() && (!job.camera || (*images)[range_channel].empty())) {
    throw InputError(job.c3d_path +
                     ": C3D holds 3D tracks, which need range and --rig or --intrinsics");
  }
  PatchResult result = describe(job, *images);
  const FloatImage ray_factors =
      job.along_ray && result.camera ? depth_per_range(result.camera->lens) : FloatImage();
  const FrameOptions frame_options{result.channels[range_channel] ? result.range_scale : 1,
                                   ray_factors.empty() ? nullptr : &ray_factors,
                                   job.options.search_radius};
  const auto prepare = [&] {
    return make_frame((*images)[intensity_channel], (*images)[range_channel], frame_options);
  };

  Tracker tracker = start(job, prepare(), result.warnings);
  Outputs outputs(job, result, frames.rate_hz, tracker.observations().size());
  std::optional<Frame> current;
  do {
    // The next frame is decoded while this one is tracked.
    std::optional<Frame> next;
    parallel_for(2, [&](std::size_t task) {
      if (task == 1) {
        images = frames.next();
        if (images) next = prepare();
        return;
      }
      if (current) tracker.advance(std::move(*current));
      outputs.add(tracker.observations());
    });
    current = std::move(next);
    if (job.sketch) result.sketch.add(tracker.frame(), tracker.observations(), !current);
    progress("tracking", result.summary.frames, frames.size);
  } while (current);
  if (result.summary.frames < 2) {
    throw InputError(frames.name +
                     ": this is the only frame, and tracking needs two. Put a pattern in quotes");
  }
  outputs.commit();
  return result;
}

std::string failure_of(const PatchResult& result) {
  if (result.summary.count(Status::ok) > 0) return "";
  return "no point could be followed beyond the first frame. " +
         join(result.summary.findings(), " ");
}

Camera read_camera(const std::string& rig_path, const std::string& name) {
  const Rig rig = import_rig(rig_path);
  if (!name.empty()) return rig.cameras[rig.index_of(name)];
  if (rig.cameras.size() == 1) return rig.cameras.front();

  throw InputError("{}: the rig has several cameras ({}); name one with --camera", rig_path,
                   list_some(values_of(rig.cameras, &Camera::name)));
}

}  // namespace rigscope::patch
