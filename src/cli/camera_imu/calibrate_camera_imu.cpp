#include "cli/commands.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera_imu/files/result_file.hpp"
#include "rigscope/camera_imu/option_declarations.hpp"
#include "rigscope/camera_imu/report/calibration_report.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class CalibrateCameraImu : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.texts("--rig", files_.rig, "The calibrated cameras (default: the bag's CameraInfo)")
        .shown_as("[NAME=]FILE");
    flags.texts("--imu", files_.imu, "The IMU's recording, or its gyro's and accelerometer's")
        .input()
        .required();
    flags
        .texts("--camera", files_.cameras,
               "A camera's images, video, table of corners or topic (default: the bag's images)")
        .shown_as("NAME=SOURCE");
    flags.text("--imu-noise", files_.imu_noise, "From `rigscope noise`, or Kalibr's imu.yaml")
        .input();
    flags.text("-o,--output", output_, "Write the rig with its IMU").output();
    declare(flags, files_);
    declare(flags, options_);
    declare(flags, exports_);
    declare(flags, files_.imu_reading, "imu");
    flags.example(
        "rigscope calibrate camera-imu --rig rig.json --imu waving.bag --aprilgrid 6x6 --square "
        "88mm "
        "--camera cam0=/cam0/image_raw --kalibr camchain-imucam.yaml -o rig-imu.json");
  }

  Outcome run(Context& context) override {
    for (const std::string& text : files_.rig) context.add_input(split_named(text).second);
    const CameraImuData data = read_camera_imu_files(
        files_, context.progress, [&](const std::string& file) { context.add_input(file); });
    calibration_ = calibrate_camera_imu(data, options_, context.progress);
    for (const ExportedFile& file :
         export_camera_imu(calibration_, exports_, calibration_.warnings)) {
      write_file(file.path, file.content);
    }
    Json result = camera_imu_to_json(calibration_);
    if (!output_.empty()) write_file(output_, json_text(result));
    return {std::move(result), camera_imu_summary(calibration_),
            [this] { return camera_imu_report(calibration_); }};
  }

 private:
  CameraImuFiles files_;
  CameraImuOptions options_;
  CameraImuExports exports_;
  std::string output_;
  CameraImuCalibration calibration_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate_camera_imu() {
  return std::make_unique<CalibrateCameraImu>();
}

}  // namespace rigscope::cli
