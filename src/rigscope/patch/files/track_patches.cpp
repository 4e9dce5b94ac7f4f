#include "rigscope/patch/files/track_patches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/patch/files/live_tracker.hpp"
#include "rigscope/patch/files/video_reader.hpp"
#include "rigscope/recording/files/marker_c3d.hpp"

namespace rigscope::patch {
namespace {

constexpr double usual_rate_hz = 30;  // of RGB-D cameras; C3D must state some rate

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
  Outputs(const PatchJob& job, PatchResult& result, std::optional<double> rate_hz)
      : job_(job), result_(result) {
    const MatchOptions& options = job.options.match;
    if (!job.c3d_path.empty() && !result.camera)
      throw InputError(job.c3d_path +
                       ": C3D holds 3D tracks, which need range and --rig or --intrinsics");
    if (!job.csv_path.empty()) {
      csv_.emplace(csv_file_.emplace(job.csv_path).stream(), result.camera.has_value(),
                   options.compare_estimators || options.estimator != Estimator::vce);
    }
    if (!job.rate_hz && job.video.times.size() > 1) rate_hz = rate_of(job.video.times);
    if (!job.c3d_path.empty() && !rate_hz) {
      result.warnings.push_back(fmt::format(
          "the C3D file says {} frames a second; give --rate if that is wrong", usual_rate_hz));
    }
    c3d_rate_hz_ = rate_hz.value_or(usual_rate_hz);
  }

  void add(const TrackedFrame& frame) {
    if (csv_) csv_->write(frame);
    if (job_.on_frame) job_.on_frame(frame);
    if (job_.c3d_path.empty()) return;
    Markers& markers = waiting_.emplace_back(Markers{frame.time, {}});
    for (std::size_t i = 0; i < frame.ids.size(); ++i) {
      if (frame.locations[i]) markers.seen.emplace_back(frame.ids[i], frame.locations[i]->position);
    }
    // C3D has one set of markers for all frames, which replenishing only settles at the end.
    if (!job_.replenish) write_markers();
  }

  void commit() {
    if (csv_file_) csv_file_->commit();
    if (job_.c3d_path.empty()) return;
    write_markers();
    c3d_->commit();
    for (const std::string& warning : c3d_->warnings()) result_.warnings.push_back(warning);
  }

 private:
  struct Markers {
    double time;
    std::vector<std::pair<std::size_t, Vector3>> seen;
  };

  void write_markers() {
    constexpr std::size_t most_dropped_frames = 1000;
    const std::size_t points = result_.summary.points.size();
    if (!c3d_) {
      std::vector<std::string> labels;
      for (std::size_t i = 0; i < points; ++i) labels.push_back(fmt::format("P{}", i));
      c3d_.emplace(job_.c3d_path, labels, c3d_rate_hz_);
    }
    for (const Markers& markers : std::exchange(waiting_, {})) {
      std::vector<std::optional<Vector3>> positions(points);
      for (const auto& [id, position] : markers.seen) positions[id] = position;
      c3d_->add(markers.time, positions, most_dropped_frames);
    }
  }

  const PatchJob& job_;
  PatchResult& result_;
  double c3d_rate_hz_ = 0;
  std::optional<OutputFile> csv_file_;
  std::optional<TracksCsv> csv_;
  std::optional<MarkerC3dFile> c3d_;
  std::vector<Markers> waiting_;
};

double time_of(std::size_t index, const PatchJob& job, std::optional<double> rate_hz,
               std::optional<double> stamp) {
  constexpr double rounding = 1e-3;  // s; most containers stamp to a millisecond
  if (!job.rate_hz && index < job.video.times.size()) return job.video.times[index];
  const double even = static_cast<double>(index) / rate_hz.value_or(missing_value);
  return !job.rate_hz && stamp && std::abs(*stamp - even) > rounding ? *stamp : even;
}

}  // namespace

PatchResult track_patches(const PatchJob& job, const Progress& progress) {
  return track_patches(job, open_video(job.video, job.camera), progress);
}

PatchResult track_patches(const PatchJob& job, const FrameSource& frames,
                          const Progress& progress) {
  LiveTracker tracker(job);
  PatchResult& result = tracker.result();
  const std::optional<double> rate_hz = job.rate_hz ? job.rate_hz : frames.rate_hz;
  FrameSource::Facts facts;
  const auto read = [&]() -> std::optional<Frame> {
    const auto images = frames.next();
    if (frames.facts) facts = frames.facts();
    return images ? std::optional(tracker.prepare(*images, facts.range_unit)) : std::nullopt;
  };
  std::optional<Frame> current = read();
  if (!current) throw InputError("the video has no frames");
  Outputs outputs(job, result, rate_hz);
  while (current) {
    const double time = time_of(result.summary.frames, job, rate_hz, facts.time);
    // The next frame is decoded while this one is tracked.
    std::optional<Frame> next;
    parallel_for(2, [&](std::size_t task) {
      if (task == 0) outputs.add(tracker.add(std::move(*current), time));
      if (task == 1) next = read();
    });
    current = std::move(next);
    if (job.sketch) tracker.sketch(!current);
    progress("tracking", result.summary.frames, frames.size);
  }
  if (result.summary.frames < 2) {
    throw InputError(frames.name +
                     ": this is the only frame, and tracking needs two. Put a pattern in quotes");
  }
  result.warnings.insert(result.warnings.end(), facts.warnings.begin(), facts.warnings.end());
  outputs.commit();
  return std::move(result);
}

std::string failure_of(const PatchResult& result) {
  if (result.summary.count(Status::ok) > 0) return "";
  return "no point could be followed beyond the first frame. " +
         join(result.summary.findings(), " ");
}

Camera read_camera(const std::string& rig_path, const std::string& name) {
  std::vector<std::string> ignored;
  return read_camera(rig_path, name, ignored);
}

Camera read_camera(const std::string& rig_path, const std::string& name,
                   std::vector<std::string>& warnings) {
  const Rig rig = import_rig(rig_path);
  warnings.insert(warnings.begin(), rig.warnings.begin(), rig.warnings.end());
  if (!name.empty()) return rig.cameras[rig.index_of(name)];
  if (rig.cameras.size() == 1) return rig.cameras.front();

  throw InputError("{}: the rig has several cameras ({}); name one with --camera", rig_path,
                   list_some(values_of(rig.cameras, &Camera::name)));
}

}  // namespace rigscope::patch
