#include "rigscope/laser/files/ros_export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace rigscope {
namespace {

std::string frame_name(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return name;
}

std::string optical_frame(const std::string& camera) {
  return frame_name(camera) + (camera.ends_with("_optical_frame") ? "" : "_optical_frame");
}

}  // namespace

Vector3 roll_pitch_yaw(const Matrix3& rotation) {
  const double yaw = std::atan2(rotation(1, 0), rotation(0, 0));
  const Matrix3 rest = exp_rotation(-yaw * Vector3::UnitZ()) * rotation;
  return {std::atan2(-rest(1, 2), rest(1, 1)), std::atan2(-rest(2, 0), rest(0, 0)), yaw};
}

std::string static_transform_arguments(const std::string& camera, const LaserResult& laser) {
  const Vector3& t = laser.best_fit->pose.translation;
  const Quaternion q = exp_quaternion(log_rotation(laser.best_fit->pose.rotation));
  return fmt::format(
      "--x {:.6f} --y {:.6f} --z {:.6f} --qx {:.8f} --qy {:.8f} --qz {:.8f} --qw {:.8f} "
      "--frame-id {} --child-frame-id {}",
      t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), q.w(), optical_frame(camera),
      frame_name(laser.name));
}

std::string urdf_origin(const Pose& parent_from_child) {
  const Vector3& t = parent_from_child.translation;
  const Vector3 angles = roll_pitch_yaw(parent_from_child.rotation);
  return fmt::format(R"(<origin xyz="{:.6f} {:.6f} {:.6f}" rpy="{:.8f} {:.8f} {:.8f}"/>)", t.x(),
                     t.y(), t.z(), angles.x(), angles.y(), angles.z());
}

std::string ros_launch_file(const std::string& camera, const LaserCalibration& result) {
  std::string text = "<launch>\n";
  for (const LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) continue;
    text += fmt::format(
        "  <node pkg=\"tf2_ros\" exec=\"static_transform_publisher\" name=\"camera_to_{}\"\n"
        "        args=\"{}\"/>\n",
        frame_name(laser.name), static_transform_arguments(camera, laser));
  }
  return text + "</launch>\n";
}

std::string urdf_file(const std::string& camera, const LaserCalibration& result) {
  std::string text =
      fmt::format("<robot name=\"rig\">\n  <link name=\"{}\"/>\n", optical_frame(camera));
  for (const LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) continue;
    text += fmt::format(
        "  <link name=\"{0}\"/>\n"
        "  <joint name=\"{0}_joint\" type=\"fixed\">\n"
        "    <parent link=\"{1}\"/>\n"
        "    <child link=\"{0}\"/>\n"
        "    {2}\n"
        "  </joint>\n",
        frame_name(laser.name), optical_frame(camera), urdf_origin(laser.best_fit->pose));
  }
  return text + "</robot>\n";
}

}  // namespace rigscope
