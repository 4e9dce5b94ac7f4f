#include <fmt/core.h>

#include <sstream>

#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera_imu/files/result_file.hpp"
#include "rigscope/camera_imu/option_declarations.hpp"
#include "rigscope/camera_imu/report/calibration_report.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

namespace rigscope::cli {
namespace {

/// Writes the recordings into `folder`, and gives them as a calibration's input.
CameraImuFiles write_waving(const CameraImuData& data, const std::string& folder,
                            Context& context) {
  std::ostringstream imu;
  write_imu_csv({data.imu}, imu);
  std::vector<ExportedFile> written{{folder + "/rig.json", json_text(rig_to_json(data.rig))},
                                    {folder + "/imu.csv", imu.str()}};
  CameraImuFiles files{.rig = {written[0].path}, .imu = {written[1].path}, .board = data.board};
  for (std::size_t c = 0; const Camera& camera : data.rig.cameras) {
    written.push_back({folder + "/" + camera.name + ".csv", timed_corner_table(data.views, c++)});
    files.cameras.push_back(camera.name + "=" + written.back().path);
  }
  write_files(written, context);
  return files;
}

Json truth_of(const WavedRig& waved, const WavingOptions& options) {
  return {{"camera_from_imu", waved.camera_from_imu},
          {"time_offset", options.time_offset},
          {"readout", options.readout_s}};
}

class SimulateCameraImu : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "Receives rig.json, imu.csv and each camera's corners")
        .shown_as("FOLDER")
        .required();
    declare(flags, options_);
    flags.example("rigscope simulate camera-imu -o waving --readout 25ms");
  }

  Outcome run(Context& context) override {
    options_.seed = context.seed;
    const WavedRig waved = simulate_waving(options_);
    const CameraImuFiles files = write_waving(waved.data, folder_, context);
    Outcome outcome{result_header("rigscope.simulate-camera-imu", 1, {}),
                    Document("Simulated cameras and IMU")};
    outcome.result.update(truth_of(waved, options_));
    std::string command =
        fmt::format("rigscope calibrate camera-imu --rig {} --imu {} --aprilgrid 6x6 --square 88mm",
                    quote_shell(files.rig.front()), quote_shell(files.imu.front()));
    for (const std::string& camera : files.cameras) command += " --camera " + quote_shell(camera);
    outcome.summary.paragraph(fmt::format("Wrote {} of waving to {}. To calibrate from it:",
                                          format_duration(options_.duration_s), folder_));
    outcome.summary.code(command);
    return outcome;
  }

 private:
  std::string folder_;
  WavingOptions options_;
};

class DemoCameraImu : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags
        .text("-o,--output", folder_, "The folder for its files (default rigscope-demo/camera-imu)")
        .shown_as("FOLDER");
    flags.example("rigscope demo camera-imu --report demo.html");
  }

  Outcome run(Context& context) override {
    const WavingOptions options{.seed = context.seed};
    const WavedRig waved = simulate_waving(options);
    const CameraImuFiles files = write_waving(waved.data, folder_, context);
    calibration_ = calibrate_camera_imu(read_camera_imu_files(files), {}, context.progress);
    errors_ = camera_imu_errors(calibration_, waved.camera_from_imu, options.time_offset);
    Outcome outcome{camera_imu_to_json(calibration_), camera_imu_summary(calibration_), [this] {
                      Document page = camera_imu_report(calibration_);
                      page.append(errors_);
                      return page;
                    }};
    outcome.result["truth"] = truth_of(waved, options);
    outcome.summary.append(errors_);
    outcome.summary.paragraph("The recordings are in " + folder_ + ".");
    return outcome;
  }

 private:
  std::string folder_ = "rigscope-demo/camera-imu";
  CameraImuCalibration calibration_;
  Document errors_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_camera_imu() {
  return std::make_unique<SimulateCameraImu>();
}
std::unique_ptr<Command> make_demo_camera_imu() { return std::make_unique<DemoCameraImu>(); }

}  // namespace rigscope::cli
