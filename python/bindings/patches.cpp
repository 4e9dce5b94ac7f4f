#include <cmath>

#include "rigscope/core/text.hpp"
#include "rigscope/patch/files/result_json.hpp"
#include "rigscope/patch/files/track_patches.hpp"
#include "rigscope/patch/option_declarations.hpp"
#include "rigscope/patch/report/patch_report.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

using namespace patch;

/// Status, pixel and depth with their deviations, then the 3D position with its deviations.
constexpr std::size_t observation_width = 13;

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
    rows.resize(end, missing_value);
  }
}

PatchJob job_of(const Arguments& arguments) {
  auto job = arguments.options<PatchJob>();
  job.sketch = true;
  if (arguments.has("rig"))
    job.camera = read_camera(arguments.text("rig"), arguments.text("camera"));
  job.points_path = arguments.text("points_path");
  const std::vector<double> points = arguments.numbers("points", {any_length, 2});
  for (std::size_t i = 0; i < points.size(); i += 2) job.points.emplace_back(&points[i]);
  return job;
}

FloatImage image_of(py::handle frames, const char* name, std::size_t index) {
  if (frames.is_none()) return {};
  const Array frame(frames[py::int_(index)], std::string("a frame of ") + name,
                    {any_length, any_length});
  if (frame.values.empty()) throw InputError(std::string("a frame of ") + name + " is empty");
  FloatImage image(static_cast<int>(frame.shape[1]), static_cast<int>(frame.shape[0]));
  std::ranges::copy(frame.values, image.pixels.begin());
  return image;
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
            ++index;
            return PerChannel<FloatImage>{image_of(intensity, "intensity", index - 1),
                                          image_of(range, "range", index - 1)};
          },
          .size = count};
}

py::tuple track(const py::dict& given) {
  const Arguments arguments(given);
  PatchJob job = job_of(arguments);
  const py::object intensity = arguments["intensity"];
  const py::object range = arguments["range"];
  std::optional<FrameSource> frames;
  if (arguments.has("tum")) {
    job.video = list_tum_folder(arguments.text("tum"));
  } else if (arguments.flag("from_files")) {
    job.video = list_video(arguments.text("intensity"), arguments.text("range"));
  } else {
    frames = source_of(intensity, range);
  }
  const std::string output = arguments.text("output");
  for (const auto& files : job.video.files) refuse_to_replace(files, output);
  refuse_to_replace({job.points_path, arguments.text("rig")}, output);
  (lower_case(output).ends_with(".c3d") ? job.c3d_path : job.csv_path) = output;

  std::vector<double> times;
  std::vector<double> rows;
  job.on_frame = [&](const patch::TrackedFrame& frame) {
    times.push_back(frame.time);
    append(rows, frame);
  };
  const auto found = std::make_shared<PatchResult>();
  run_released(arguments, [&](const Progress& progress) {
    *found = frames ? track_patches(job, *frames, progress) : track_patches(job, progress);
  });
  const std::size_t count = times.size();
  return py::make_tuple(Outcome(
                            result_to_json(*found), patch_summary(*found),
                            [found] { return patch_report(*found); }, failure_of(*found)),
                        to_numpy(std::move(times), {count}),
                        to_numpy(std::move(rows), {count, any_length, observation_width}));
}

}  // namespace

PYBIND11_MODULE(patches, module) {
  translate_errors();
  module.attr("status_names") = to_list({status_names.begin(), status_names.end()});
  know_flags({"--rig", "--camera", "--intensity", "--range", "--tum"});
  publish<PatchJob>(module, "track_patches");
  module.def("track", track);
}

}  // namespace rigscope::python
