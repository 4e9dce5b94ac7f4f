#include "rigs.hpp"

#include <filesystem>

#include "board_argument.hpp"
#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/files/output_file.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

Outcome outcome_of(const Rig& rig) {
  return {rig_to_json(rig), rig_summary(rig), [rig] { return rig_report(rig); }};
}

Outcome read_rigs(py::handle paths) { return outcome_of(import_rigs(texts_of(paths, "path"))); }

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
  const RigExports exports{arguments.text("opencv"), arguments.text("ros"),
                           arguments.text("kalibr")};
  std::vector<std::string> warnings;
  for (const ExportedFile& file : export_rig(rig, exports, warnings)) {
    const std::string folder = std::filesystem::path(file.path).parent_path();
    if (!folder.empty()) make_folder(folder);
    write_file(file.path, file.content);
  }
  return to_list(warnings);
}

py::str printable_board(const py::dict& given) {
  const Arguments arguments(given);
  Board board = board_of(arguments);
  if (const std::optional<double> marker = arguments.number("marker")) {
    if (!board.charuco) throw InputError("marker needs charuco");
    board.charuco->side_ratio = *marker / board.square_m;
  }
  return to_str(board_page(board).svg);
}

Outcome layout_rig(const py::dict& given) {
  const Arguments arguments(given);
  LayoutOptions layout{.field_of_view = arguments.number("fov")};
  arguments.choose("layout", layout.layout,
                   {{"semicircle", CameraLayout::semicircle},
                    {"line", CameraLayout::line},
                    {"ring", CameraLayout::ring}});
  arguments.read("cameras", layout.cameras, 1, max_cameras);
  arguments.read("radius", layout.radius_m);
  arguments.read("height", layout.height_m, Sign::any);
  if (arguments.has("target")) layout.target = Vector3(arguments.numbers("target", {3}).data());
  if (arguments.has("size")) {
    const ImageSize size = parse_image_size(arguments.text("size"));
    std::tie(layout.width, layout.height) = std::tie(size.width, size.height);
  }
  return outcome_of(make_rig(layout));
}

Outcome error_map(const py::dict& given) {
  const Arguments arguments(given);
  const Rig rig = rig_from_json(json_of(arguments["rig"], "rig"), "rig");
  ErrorMapOptions options;
  arguments.read("noise_px", options.noise_px);
  arguments.read("cells", options.cells, 1, 200);
  if (arguments.has("workspace")) {
    const std::vector<double> box = arguments.numbers("workspace", {2, 3});
    options.workspace = {Vector3(box.data()), Vector3(&box[3])};
  }
  ErrorMap map;
  run_released(arguments, [&](const Progress&) { map = map_error(rig, options); });
  return {error_map_to_json(rig, map), error_map_summary(rig, map),
          [rig, map] { return error_map_report(rig, map); }};
}

}  // namespace

void define_rig_functions(py::module_& module) {
  module.def("read_rigs", read_rigs);
  module.def("project", project_points);
  module.def("export", export_to_files);
  module.def("board_svg", printable_board);
  module.def("layout_rig", layout_rig);
  module.def("error_map", error_map);
}

}  // namespace rigscope::python
