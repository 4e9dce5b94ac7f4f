#include "rigs.hpp"

#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

Outcome outcome_of(const Rig& rig) {
  return {rig_to_json(rig), rig_summary(rig), [rig] { return rig_report(rig); }};
}

/// The rig, and the paths of its files without their "NAME=".
py::tuple read_rigs(const py::dict& given) {
  const Arguments arguments(given);
  const std::vector<std::string> texts = texts_of(arguments["paths"], "path");
  py::list paths;
  for (const std::string& text : texts) {
    paths.append(py::module_::import("os").attr("fsdecode")(py::bytes(split_named(text).second)));
  }
  return py::make_tuple(outcome_of(import_rigs(texts, arguments.options<ImportOptions>())), paths);
}

py::object project_points(py::handle rig_text, py::handle given) {
  const Rig rig = rig_from_json(json_of(rig_text, "rig"), "rig");
  const Array points(given, "points", {any_length, 3});
  std::vector<double> pixels;
  for (std::size_t i = 0; i < points.values.size(); i += 3) {
    for (const Camera& camera : rig.cameras) {
      const Vector2 pixel =
          camera.see(Vector3(&points.values[i])).value_or(Vector2::Constant(missing_value));
      pixels.insert(pixels.end(), pixel.begin(), pixel.end());
    }
  }
  return to_numpy(std::move(pixels), {any_length, rig.cameras.size(), 2});
}

py::list export_to_files(const py::dict& given) {
  const Arguments arguments(given);
  const Rig rig = rig_from_json(json_of(arguments["rig"], "rig"), "rig");
  const std::vector<std::string> inputs = arguments.texts("inputs");
  std::vector<std::string> warnings;
  write_exported(export_rig(rig, arguments.options<RigExports>(), warnings),
                 [&](const std::string& path) { refuse_to_replace(inputs, path); });
  return to_list(warnings);
}

py::str printable_board(const py::dict& given) {
  const auto printed = Arguments(given).options<PrintedBoard>();
  return to_str(board_page(printed.board, printed.style).svg);
}

Outcome layout_rig(const py::dict& given) {
  const Arguments arguments(given);
  auto layout = arguments.options<LayoutOptions>();
  if (arguments.has("target")) layout.target = Vector3(arguments.numbers("target", {3}).data());
  return outcome_of(make_rig(layout));
}

Outcome error_map(const py::dict& given) {
  const Arguments arguments(given);
  const Rig rig = rig_from_json(json_of(arguments["rig"], "rig"), "rig");
  const auto options = arguments.options<ErrorMapOptions>();
  ErrorMap map;
  run_released(arguments, [&](const Progress&) { map = map_error(rig, options); });
  return {error_map_to_json(rig, map), error_map_summary(rig, map),
          [rig, map] { return error_map_report(rig, map); }};
}

}  // namespace

void define_rig_functions(py::module_& module) {
  publish<ImportOptions>(module, "read_rig");
  publish<RigExports>(module, "Rig.export");
  publish<PrintedBoard>(module, "board_svg");
  publish<LayoutOptions>(module, "layout_rig");
  publish<ErrorMapOptions>(module, "Rig.error_map");
  module.def("read_rigs", read_rigs);
  module.def("project", project_points);
  module.def("export", export_to_files);
  module.def("board_svg", printable_board);
  module.def("layout_rig", layout_rig);
  module.def("error_map", error_map);
}

}  // namespace rigscope::python
