#include <cmath>
#include <mutex>

#include "rigscope/core/text.hpp"
#include "rigscope/patch/files/live_tracker.hpp"
#include "rigscope/patch/files/result_json.hpp"
#include "rigscope/patch/files/track_patches.hpp"
#include "rigscope/patch/option_declarations.hpp"
#include "rigscope/patch/report/patch_report.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

using namespace patch;

/// Status, pixel and depth with their deviations, then the 3D position with its deviations, then
/// the numbers of the frame and the point.
constexpr std::size_t observation_width = 15;

void append(std::vector<double>& rows, const patch::TrackedFrame& frame) {
  for (std::size_t i = 0; i < frame.observations.size(); ++i) {
    const Observation& seen = frame.observations[i];
    const std::size_t end = rows.size() + observation_width;
    rows.push_back(static_cast<double>(seen.status));
    if (seen.ok()) {
      const Vector3 sd = seen.covariance.diagonal().cwiseSqrt();
      rows.insert(rows.end(), {seen.position.x(), seen.position.y(), sd.x(), sd.y(), seen.depth,
                               std::isnan(seen.depth) ? missing_value : sd.z()});
    }
    if (seen.ok() && !frame.locations.empty() && frame.locations[i]) {
      const auto& [position, covariance] = *frame.locations[i];
      rows.insert(rows.end(), position.begin(), position.end());
      for (const int axis : {0, 1, 2}) rows.push_back(std::sqrt(covariance(axis, axis)));
    }
    rows.resize(end - 2, missing_value);
    rows.insert(rows.end(), {static_cast<double>(frame.index), static_cast<double>(frame.ids[i])});
  }
}

FloatImage image_of(py::handle pixels, const std::string& name) {
  if (pixels.is_none()) return {};
  const Array frame(pixels, name, {any_length, any_length});
  if (frame.values.empty()) throw InputError(name + " is empty");
  FloatImage image(static_cast<int>(frame.shape[1]), static_cast<int>(frame.shape[0]));
  std::ranges::copy(frame.values, image.pixels.begin());
  return image;
}

PerChannel<FloatImage> images_of(py::handle intensity, py::handle range) {
  return {image_of(intensity, "a frame of intensity"), image_of(range, "a frame of range")};
}

Outcome outcome_of(PatchResult result) {
  const auto kept = std::make_shared<PatchResult>(std::move(result));
  return {result_to_json(*kept), patch_summary(*kept), [kept] { return patch_report(*kept); },
          failure_of(*kept)};
}

PatchJob job_of(const Arguments& arguments) {
  auto job = arguments.options<PatchJob>();
  job.sketch = true;
  if (arguments.has("rig"))
    job.camera = read_camera(arguments.text("rig"), arguments.text("camera"), job.video.warnings);
  job.mask_path = arguments.text("mask_path");
  job.mask = to_grey(image_of(arguments["mask"], "mask"), 0, 1);
  job.points_path = arguments.text("points_path");
  const std::vector<double> points = arguments.numbers("points", {any_length, 2});
  for (std::size_t i = 0; i < points.size(); i += 2) job.points.emplace_back(&points[i]);
  return job;
}

/// Converts a frame at a time, so that a long video is never held twice.
FrameSource source_of(py::handle intensity, py::handle range) {
  const std::size_t count = py::len(intensity.is_none() ? range : intensity);
  if (!range.is_none() && py::len(range) != count) {
    throw InputError("intensity and range must have the same number of frames");
  }
  return {.next = [=, index = std::size_t{0}]() mutable -> std::optional<PerChannel<FloatImage>> {
            if (index == count) return std::nullopt;
            const py::gil_scoped_acquire held;
            const py::int_ place(index++);
            const auto frame = [&](py::handle all) -> py::object {
              if (all.is_none()) return py::none();
              return all[place];
            };
            return images_of(frame(intensity), frame(range));
          },
          .size = count};
}

py::tuple track(const py::dict& given) {
  const Arguments arguments(given);
  PatchJob job = job_of(arguments);
  const py::object intensity = arguments["intensity"];
  const py::object range = arguments["range"];
  std::optional<FrameSource> frames;
  const std::vector<std::string> rig_warnings = std::exchange(job.video.warnings, {});
  if (arguments.has("tum")) {
    job.video = list_tum_folder(arguments.text("tum"));
  } else if (arguments.has("bag")) {
    job.video = list_bag(arguments.text("bag"));
  } else if (arguments.flag("from_files")) {
    job.video = list_video(arguments.text("intensity"), arguments.text("range"));
  } else {
    frames = source_of(intensity, range);
  }
  job.video.warnings.insert(job.video.warnings.begin(), rig_warnings.begin(), rig_warnings.end());
  const std::string output = arguments.text("output");
  for (const auto& files : job.video.files) refuse_to_replace(files, output);
  refuse_to_replace(job.video.lists, output);
  refuse_to_replace({job.points_path, job.mask_path, arguments.text("rig")}, output);
  (lower_case(output).ends_with(".c3d") ? job.c3d_path : job.csv_path) = output;

  std::vector<double> times;
  std::vector<double> rows;
  job.on_frame = [&](const patch::TrackedFrame& frame) {
    times.push_back(frame.time);
    append(rows, frame);
  };
  PatchResult found;
  run_released(arguments, [&](const Progress& progress) {
    found = frames ? track_patches(job, *frames, progress) : track_patches(job, progress);
  });
  return py::make_tuple(outcome_of(std::move(found)), to_numpy(std::move(times), {any_length}),
                        to_numpy(std::move(rows), {any_length, observation_width}));
}

class Live {
 public:
  explicit Live(const py::dict& given) : Live(job_of(Arguments(given))) {
    threads_["threads"] = given["threads"];
  }

  py::tuple add(py::handle intensity, py::handle range, double time) {
    const PerChannel<FloatImage> images = images_of(intensity, range);
    std::vector<double> rows;
    run_released(Arguments(threads_), [&](const Progress&) {
      const std::scoped_lock lock(mutex_);
      if (std::isnan(time)) time = static_cast<double>(tracker_.result().summary.frames) / rate_hz_;
      append(rows, tracker_.add(tracker_.prepare(images), time));
      tracker_.sketch(false);
    });
    return py::make_tuple(time, to_numpy(std::move(rows), {any_length, observation_width}));
  }

  Outcome outcome() {
    const py::gil_scoped_release released;
    const std::scoped_lock lock(mutex_);
    return outcome_of(tracker_.result());
  }

 private:
  explicit Live(const PatchJob& job)
      : tracker_(job), rate_hz_(job.rate_hz.value_or(missing_value)) {}

  LiveTracker tracker_;
  double rate_hz_;
  py::dict threads_;
  std::mutex mutex_;  ///< Only taken without the GIL.
};

}  // namespace

PYBIND11_MODULE(patches, module) {
  translate_errors();
  module.attr("status_names") = to_list({status_names.begin(), status_names.end()});
  know_flags(
      {"--rig", "--camera", "--intensity", "--range", "--tum", "--bag", "--mask", "--points"});
  publish<PatchJob>(module, "track_patches");
  publish<PatchJob>(module, "PatchTracker.__init__");
  module.def("track", track);
  py::class_<Live>(module, "Live")
      .def(py::init<const py::dict&>())
      .def("add", &Live::add)
      .def("outcome", &Live::outcome);
}

}  // namespace rigscope::python
