#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/rig.hpp"

namespace rigscope {

/// What other programs' files may leave open.
struct ImportOptions {
  /// The model of a lens whose file names none: four terms may be a pinhole's or a fisheye's.
  std::optional<LensModel> model;
  /// The file's unit of length. Without it, that is the metre, unless the cameras would stand over
  /// 30 m apart in a TOML file: Anipose keeps the unit of its board, which is mostly the
  /// millimetre.
  std::optional<double> unit_m;
  std::optional<ImageSize> size;  ///< Of cameras whose files give none.
};

/// Reads a rig, recognising the format by its content: a rig file; OpenCV's YAML, XML or JSON (one
/// camera or a pair); ROS camera_info; a Kalibr camchain; the TOML of Anipose, Pose2Sim or
/// Caliscope; or a table of 3 × 4 projection matrices, one below another. The rig's warnings say
/// what had to be assumed. Throws InputError.
[[nodiscard]] Rig import_rig(const std::string& path);

/// The cameras of several files as one rig. `NAME=FILE` renames a file's only camera. A file that
/// holds only R and T places the second camera of a pair.
[[nodiscard]] Rig import_rigs(const std::vector<std::string>& sources);
[[nodiscard]] Rig import_rigs(const std::vector<std::string>& sources,
                              const ImportOptions& options);

/// The camera of a ROS camera_info's rectified images, in the same world as import_rig's. Nothing
/// if the file has no projection matrix, or rectifying changes nothing.
[[nodiscard]] std::optional<Rig> import_rectified_rig(const std::string& path);

/// The camera with P = K [R | t], for any scale and sign of P.
[[nodiscard]] Camera camera_from_projection(const Eigen::Matrix<double, 3, 4>& projection);

}  // namespace rigscope
