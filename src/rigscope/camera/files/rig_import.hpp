#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"

namespace rigscope {

/// Reads a rig, recognising the format by its content: a rig file; OpenCV YAML (one camera, or the
/// stereo sample's M1, D1, M2, D2, R and T); ROS camera_info; a Kalibr camchain; or a table of
/// 3 × 4 projection matrices, one below another. A format that does not give the image size gets
/// twice the principal point. Throws InputError.
[[nodiscard]] Rig import_rig(const std::string& path);

/// The cameras of several files as one rig. `NAME=FILE` renames a file's only camera.
[[nodiscard]] Rig import_rigs(const std::vector<std::string>& sources);

/// The camera with P = K [R | t], for any scale and sign of P.
[[nodiscard]] Camera camera_from_projection(const Eigen::Matrix<double, 3, 4>& projection);

}  // namespace rigscope
