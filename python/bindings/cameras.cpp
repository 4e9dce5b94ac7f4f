#include "markers.hpp"
#include "rigs.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/report/calibration_report.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

/// `corners` has an array (frames, corners, 2) for each camera's name, with NaN where unseen.
BoardViews views_of(const py::dict& corners, const Board& board, std::optional<ImageSize> size) {
  if (!size) throw InputError("corners need size=(width, height), the images' size");
  BoardViews views{.board = board};
  std::size_t frames = any_length;
  for (const auto& [key, value] : corners) {
    const std::string name = py::str(key);
    const Array pixels(value, name, {frames, static_cast<std::size_t>(board.corner_count()), 2});
    frames = pixels.shape[0];
    const double* next = pixels.values.data();
    for (std::size_t frame = 0; frame < frames; ++frame) {
      BoardView view{views.cameras.size(), frame};
      for (int id = 0; id < board.corner_count(); ++id, next += 2) {
        if (Vector2(next).allFinite()) view.corners.push_back({id, Vector2(next)});
      }
      if (!view.corners.empty()) views.views.push_back(std::move(view));
    }
    views.cameras.push_back({name, {size->width, size->height}});
    for (std::size_t frame = views.frames.size(); frame < frames; ++frame) {
      views.frames.push_back(std::to_string(frame));
    }
  }
  return views;
}

Outcome calibrate(const py::dict& given) {
  const Arguments arguments(given);
  auto request = arguments.options<CalibrationRequest>();
  const Rig known = arguments.has("lenses") ? import_rig(arguments.text("lenses")) : Rig();
  request.calibration.known_lenses = known.cameras;
  const auto sources = find_camera_sources(arguments.texts("sources"));
  BoardViews views;
  if (sources.empty()) views = views_of(arguments["corners"], request.board, request.size);

  const auto found = std::make_shared<Calibration>();
  run_released(arguments, [&](const Progress& progress) {
    request.search.progress = progress;
    *found = sources.empty() ? calibrate_cameras(views, request.calibration)
                             : calibrate_sources(request, sources);
  });
  add_lens_warnings(known, *found);
  return {calibration_to_json(*found), calibration_summary(*found),
          [found] { return calibration_report(*found); }};
}

}  // namespace

PYBIND11_MODULE(cameras, module) {
  translate_errors();
  define_rig_functions(module);
  define_marker_functions(module);
  publish<CalibrationRequest>(module, "calibrate_cameras");
  module.def("calibrate", calibrate);
}

}  // namespace rigscope::python
