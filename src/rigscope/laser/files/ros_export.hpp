#pragma once

#include <string>

#include "rigscope/laser/result.hpp"

namespace rigscope {

// Each laser's `link` is published. Without one, that is the laser in the camera's optical frame
// (x right, y down, z forward), which is named CAMERA_optical_frame.

/// Roll, pitch and yaw with R = Rz(yaw) Ry(pitch) Rx(roll). It stays exact at a pitch of ±90°,
/// which is where a level laser lies in an optical frame.
[[nodiscard]] Vector3 roll_pitch_yaw(const Matrix3& rotation);

/// The options of ROS 2's static_transform_publisher.
[[nodiscard]] std::string static_transform_arguments(const std::string& camera,
                                                     const LaserResult& laser);
/// `<origin xyz="..." rpy="..."/>`.
[[nodiscard]] std::string urdf_origin(const Pose& parent_from_child);

/// A ROS 2 XML launch file that publishes every determined laser.
[[nodiscard]] std::string ros_launch_file(const std::string& camera,
                                          const LaserCalibration& result);
/// A URDF robot with a fixed joint for every determined laser.
[[nodiscard]] std::string urdf_file(const std::string& camera, const LaserCalibration& result);

}  // namespace rigscope
