#pragma once

#include <functional>
#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"

namespace rigscope {

/// The layout of OpenCV's calibration sample, with camera_from_world added as R and T.
[[nodiscard]] std::string opencv_yaml(const Camera& camera);

/// ROS camera_info. A side-by-side pair gets the rectification and projection that
/// stereo_image_proc needs; the format has no place for other rigs' poses.
[[nodiscard]] std::string ros_camera_info(const Rig& rig, std::size_t camera);

/// Kalibr has no k3, skew or rational lens. Such a lens is refitted with the nearest that it has,
/// and `warnings` says how far that is. Throws UndeterminedError if that fit does not converge.
[[nodiscard]] std::string kalibr_camchain(const Rig& rig, std::vector<std::string>& warnings);

/// The calibration.toml of Anipose, which Pose2Sim reads too, in metres.
[[nodiscard]] std::string anipose_toml(const Rig& rig);
/// Caliscope's camera_array.toml. It numbers its cameras: by their names if all are numbers.
[[nodiscard]] std::string caliscope_toml(const Rig& rig);

/// Where to write other programs' formats; an empty path writes nothing.
struct RigExports {
  std::string opencv_folder;
  std::string ros_folder;
  std::string kalibr_file;
  std::string anipose_file;
  std::string caliscope_file;
};

struct ExportedFile {
  std::string path;
  std::string content;
};

/// The files to write: NAME.yml for each camera in OpenCV's folder, and NAME.yaml in ROS's.
[[nodiscard]] std::vector<ExportedFile> export_rig(const Rig& rig, const RigExports& exports,
                                                   std::vector<std::string>& warnings);

/// Makes the files' folders, lets `check` refuse each path by throwing, and only then writes them.
void write_exported(const std::vector<ExportedFile>& files,
                    const std::function<void(const std::string&)>& check);

}  // namespace rigscope
