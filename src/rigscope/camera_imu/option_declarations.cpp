#include "rigscope/camera_imu/option_declarations.hpp"

#include "rigscope/camera/option_declarations.hpp"

namespace rigscope {

void declare(OptionSet& set, CameraImuFiles& files) {
  declare_target(set, files.board);
  set.quantity("--rate", files.rate_hz, Dimension::frequency,
               "The cameras' frame rate (default: times come from stamps)")
      .in_python("rate_hz");
}

void declare(OptionSet& set, CameraImuOptions& options) {
  set.quantity("--time-offset", options.time_offset, Dimension::time,
               "IMU time less camera time, roughly, if the motion repeats (default: found)",
               any_sign);
}

void declare(OptionSet& set, CameraImuExports& exports) {
  set.text("--kalibr", exports.kalibr, "Write Kalibr's camchain-imucam.yaml").output();
  set.text("--openvins", exports.openvins, "Write OpenVINS's kalibr_imucam_chain.yaml").output();
  set.text("--vins", exports.vins, "Write the keys for VINS-Fusion").output();
  set.text("--orbslam", exports.orbslam, "Write the keys for ORB-SLAM3").output();
}

void declare(OptionSet& set, WavingOptions& options) {
  set.quantity("--duration", options.duration_s, Dimension::time, "The recording's length",
               {5, 1800});
  set.integer("--cameras", options.cameras, "Cameras side by side", 1, 4);
  set.quantity("--noise", options.corner_sd_px, Dimension::none, "The corners' noise, in pixels",
               {0, 5});
  set.quantity("--time-offset", options.time_offset, Dimension::time, "IMU time less camera time",
               any_sign);
  set.quantity("--readout", options.readout_s, Dimension::time, "A rolling shutter's readout",
               {0, 0.05});
  set.toggle("--one-axis", options.one_axis, "Turn about the camera's y axis only");
}

}  // namespace rigscope
