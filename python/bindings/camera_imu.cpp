#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera_imu/files/result_file.hpp"
#include "rigscope/camera_imu/option_declarations.hpp"
#include "rigscope/camera_imu/report/calibration_report.hpp"
#include "rigscope/files/output_file.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

Outcome calibrate(const py::dict& given) {
  const Arguments arguments(given);
  auto files = arguments.options<CameraImuFiles>();
  const auto options = arguments.options<CameraImuOptions>();
  const auto exports = arguments.options<CameraImuExports>();
  files.rig = arguments.texts("rig");
  files.imu = arguments.texts("imu");
  files.cameras = arguments.texts("cameras");
  files.imu_noise = arguments.text("imu_noise");
  std::vector<std::string> inputs = files.imu;
  inputs.push_back(files.imu_noise);
  for (const std::string& text : files.rig) inputs.push_back(split_named(text).second);
  const auto found = std::make_shared<CameraImuCalibration>();
  run_released(arguments, [&](const Progress& progress) {
    const auto note = [&](const std::string& file) { inputs.push_back(file); };
    *found = calibrate_camera_imu(read_camera_imu_files(files, progress, note), options, progress);
    const std::vector<ExportedFile> written = export_camera_imu(*found, exports, found->warnings);
    for (const ExportedFile& file : written) refuse_to_replace(inputs, file.path);
    for (const ExportedFile& file : written) write_file(file.path, file.content);
  });
  return {camera_imu_to_json(*found), camera_imu_summary(*found),
          [found] { return camera_imu_report(*found); }};
}

}  // namespace

PYBIND11_MODULE(camera_imu, module) {
  translate_errors();
  know_flags({"--rig", "--imu", "--imu-noise"});
  publish<CameraImuFiles, CameraImuOptions, CameraImuExports>(module, "calibrate_camera_imu");
  module.def("calibrate", calibrate);
}

}  // namespace rigscope::python
