#include "rigscope/files/patterns.hpp"
#include "rigscope/laser/files/bag_views.hpp"
#include "rigscope/laser/files/result_json.hpp"
#include "rigscope/laser/files/ros_export.hpp"
#include "rigscope/laser/files/view_json.hpp"
#include "rigscope/laser/files/view_sources.hpp"
#include "rigscope/laser/option_declarations.hpp"
#include "rigscope/laser/report/laser_report.hpp"
#include "rigscope/recording/sensor_messages.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

LaserOptions laser_options(const Arguments& arguments) {
  auto options = arguments.options<LaserOptions>();
  options.seed = arguments.seed();
  return options;
}

std::vector<SensorFiles> sensor_files(const py::dict& patterns) {
  std::vector<SensorFiles> sensors;
  for (const auto& [name, pattern] : patterns) {
    sensors.push_back({py::str(name), expand_pattern(text_of(pattern, "a pattern"))});
  }
  return sensors;
}

/// `views` may name a bag, whose topics and CameraInfo tell of the cameras.
LaserRig laser_rig(const Arguments& arguments) {
  return read_laser_rig(arguments.text("rig"), arguments.text("views"), {},
                        laser_options(arguments).rectified);
}

/// The Python side lets one thread in at a time.
class Calibrator {
 public:
  explicit Calibrator(const py::dict& given)
      : Calibrator(laser_rig(Arguments(given)), laser_options(Arguments(given))) {}

  bool add_view(const std::string& line) {
    const std::string name = "view " + std::to_string(calibrator_.views().size() + 1);
    return calibrator_.add_view(view_from_json(parse_view_line(line, name), name, "", calibrator_));
  }

  void add_files(const py::dict& given) {
    const Arguments arguments(given);
    const std::string path = arguments.text("path");
    const std::vector<SensorFiles> images = sensor_files(arguments["images"]);
    const std::vector<SensorFiles> scans = sensor_files(arguments["scans"]);
    auto bag = arguments.options<BagOptions>();
    if (const auto scale = arguments.number("range_scale"))
      bag.settings[""].metres_per_unit = scale;
    run_released(arguments, [&](const Progress& progress) {
      BagViews read;
      if (path.empty()) {
        read.views = read_view_files(images, scans, calibrator_, bag.settings, progress);
      } else if (is_bag(path)) {
        read = read_bag_views(path, calibrator_, bag, progress);
      } else {
        read.views = read_views_file(path, calibrator_, bag.settings, progress);
      }
      calibrator_.add_links(read.links);
      const auto unusable = add_usable_views(std::move(read.views), calibrator_);
      warnings_.insert(warnings_.end(), read.warnings.begin(), read.warnings.end());
      warnings_.insert(warnings_.end(), unusable.begin(), unusable.end());
    });
  }

  /// The result, and its launch file and URDF, or None while no laser is determined.
  [[nodiscard]] py::tuple solve(const py::dict& given) const {
    LaserCalibration found;
    run_released(Arguments(given), [&](const Progress&) { found = calibrator_.solve(); });
    found.warnings.insert(found.warnings.begin(), warnings_.begin(), warnings_.end());
    Outcome outcome(
        laser_result_to_json(calibrator_, found, rig_file_), laser_summary(calibrator_, found),
        [views = calibrator_, found] { return laser_report(views, found); }, found.failure());
    if (found.transforms.empty()) return py::make_tuple(std::move(outcome), py::none());
    const std::string& camera = calibrator_.rig().cameras[found.camera].name;
    return py::make_tuple(std::move(outcome), py::make_tuple(to_str(ros_launch_file(camera, found)),
                                                             to_str(urdf_file(camera, found))));
  }

 private:
  Calibrator(LaserRig read, LaserOptions options)
      : calibrator_(std::move(read.rig), std::move(options)), rig_file_(std::move(read.file)) {}

  LaserCalibrator calibrator_;
  Json rig_file_;
  std::vector<std::string> warnings_;
};

}  // namespace

PYBIND11_MODULE(lasers, module) {
  translate_errors();
  know_flags({"--images", "--scans", "--rig"});
  publish<LaserOptions>(module, "LaserCalibrator.__init__");
  publish<LaserOptions>(module, "calibrate_lasers");
  publish<BagOptions>(module, "LaserCalibrator.add_files");
  py::class_<Calibrator>(module, "Calibrator")
      .def(py::init<const py::dict&>())
      .def("add_view", &Calibrator::add_view, py::call_guard<py::gil_scoped_release>())
      .def("add_files", &Calibrator::add_files)
      .def("solve", &Calibrator::solve);
}

}  // namespace rigscope::python
