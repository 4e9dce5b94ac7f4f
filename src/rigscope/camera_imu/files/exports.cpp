#include "rigscope/camera_imu/files/exports.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/text.hpp"

// Each of these programs adds its time shift to an image's stamp to get the IMU's, as we do. They
// differ in the transform's direction: Kalibr's takes points into the camera, the others' out of
// it.

namespace rigscope {
namespace {

constexpr const char* opencv_header = "%YAML:1.0\n\n";

/// With a point and no exponent, so that every YAML reader takes it for a real number.
std::string real(double value) { return fmt::format("{:.12f}", value); }

std::vector<std::string> matrix_rows(const Pose& pose) {
  std::vector<std::string> rows;
  for (int i = 0; i < 3; ++i) {
    const Matrix3& r = pose.rotation;
    rows.push_back(
        join({real(r(i, 0)), real(r(i, 1)), real(r(i, 2)), real(pose.translation[i])}, ", "));
  }
  rows.emplace_back("0.0, 0.0, 0.0, 1.0");
  return rows;
}

std::string opencv_matrix(const std::string& key, const Pose& pose, char type) {
  return fmt::format("{}: !!opencv-matrix\n  rows: 4\n  cols: 4\n  dt: {}\n  data: [{}]\n", key,
                     type, join(matrix_rows(pose), ",\n         "));
}

Pose imu_from(const CameraImuCalibration& calibration, std::size_t camera) {
  return calibration.cameras[camera].camera_from_imu.pose.inverse();
}

/// Kalibr's camchain with a transform and the time shift in each camera.
std::string chain(const CameraImuCalibration& calibration, bool for_openvins,
                  std::vector<std::string>& warnings) {
  Rig rig = calibration.rig;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    rig.cameras[c].camera_from_world = calibration.cameras[c].camera_from_imu.pose;
  }
  std::string text = for_openvins ? opencv_header : "";
  std::size_t camera = 0;
  for (const std::string& line : split(trim(kalibr_camchain(rig, warnings)), '\n')) {
    text += (line.starts_with("  - ") ? "  " : "") + line + "\n";  // OpenCV needs lists indented.
    if (!line.starts_with("cam")) continue;
    const Pose& camera_from_imu = rig.cameras[camera++].camera_from_world;
    text += fmt::format(
        "  {}:\n    - [{}]\n  timeshift_cam_imu: {}\n", for_openvins ? "T_imu_cam" : "T_cam_imu",
        join(matrix_rows(for_openvins ? camera_from_imu.inverse() : camera_from_imu), "]\n    - ["),
        real(calibration.time_offset.value));
  }
  return text;
}

std::string vins_keys(const CameraImuCalibration& calibration) {
  std::string text = fmt::format("{}estimate_extrinsic: 0\n", opencv_header);
  for (std::size_t c = 0; c < calibration.cameras.size(); ++c) {
    text += opencv_matrix(fmt::format("body_T_cam{}", c), imu_from(calibration, c), 'd');
  }
  return text + fmt::format("estimate_td: 0\ntd: {}\n", real(calibration.time_offset.value));
}

std::string orbslam_keys(const CameraImuCalibration& calibration,
                         std::vector<std::string>& warnings) {
  constexpr double harmless_s = 1e-3;
  const double offset = calibration.time_offset.value;
  if (std::abs(offset) > harmless_s) {
    warnings.push_back(fmt::format(
        "ORB-SLAM3 has no key for a time offset: add {:.4f} s to the images' stamps", offset));
  }
  std::string text =
      fmt::format("{}# Add {} s to the images' stamps.\n", opencv_header, real(offset)) +
      opencv_matrix("IMU.T_b_c1", imu_from(calibration, 0), 'f');
  if (calibration.cameras.size() < 2) return text;
  const Pose first_from_second = imu_from(calibration, 0).inverse() * imu_from(calibration, 1);
  return text + opencv_matrix("Stereo.T_c1_c2", first_from_second, 'f');
}

}  // namespace

std::vector<ExportedFile> export_camera_imu(const CameraImuCalibration& calibration,
                                            const CameraImuExports& exports,
                                            std::vector<std::string>& warnings) {
  std::vector<ExportedFile> files;
  std::vector<std::string> again;
  if (!exports.kalibr.empty())
    files.push_back({exports.kalibr, chain(calibration, false, warnings)});
  if (!exports.openvins.empty()) {
    files.push_back({exports.openvins, chain(calibration, true, files.empty() ? warnings : again)});
  }
  if (!exports.vins.empty()) files.push_back({exports.vins, vins_keys(calibration)});
  if (!exports.orbslam.empty())
    files.push_back({exports.orbslam, orbslam_keys(calibration, warnings)});
  return files;
}

}  // namespace rigscope
