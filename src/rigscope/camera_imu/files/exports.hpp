#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera_imu/calibration.hpp"

namespace rigscope {

/// Where to write each visual-inertial system's file; an empty path writes nothing.
struct CameraImuExports {
  std::string kalibr;    ///< camchain-imucam.yaml
  std::string openvins;  ///< kalibr_imucam_chain.yaml
  std::string vins;      ///< The keys for VINS-Fusion's configuration
  std::string orbslam;   ///< and for ORB-SLAM3's settings.
};

/// `warnings` says what a format cannot hold.
[[nodiscard]] std::vector<ExportedFile> export_camera_imu(const CameraImuCalibration& calibration,
                                                          const CameraImuExports& exports,
                                                          std::vector<std::string>& warnings);

}  // namespace rigscope
