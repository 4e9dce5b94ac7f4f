#include "rigscope/laser/files/ros_export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/laser/frames.hpp"

namespace rigscope {
namespace {

FrameLink link_of(const std::string& camera, const LaserResult& laser) {
  return laser.link.value_or(
      FrameLink{laser::optical_frame(camera), laser::frame_name(laser.name), laser.best_fit->pose});
}

}  // namespace

Vector3 roll_pitch_yaw(const Matrix3& rotation) {
  const double yaw = std::atan2(rotation(1, 0), rotation(0, 0));
  const Matrix3 rest = exp_rotation(-yaw * Vector3::UnitZ()) * rotation;
  return {std::atan2(-rest(1, 2), rest(1, 1)), std::atan2(-rest(2, 0), rest(0, 0)), yaw};
}

std::string static_transform_arguments(const std::string& camera, const LaserResult& laser) {
  const auto [parent, child, pose] = link_of(camera, laser);
  const Vector3& t = pose.translation;
  const Quaternion q = exp_quaternion(log_rotation(pose.rotation));
  return fmt::format(
      "--x {:.6f} --y {:.6f} --z {:.6f} --qx {:.8f} --qy {:.8f} --qz {:.8f} --qw {:.8f} "
      "--frame-id {} --child-frame-id {}",
      t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), q.w(), parent, child);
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
        laser::frame_name(laser.name), static_transform_arguments(camera, laser));
  }
  return text + "</launch>\n";
}

std::string urdf_file(const std::string& camera, const LaserCalibration& result) {
  const auto first = std::ranges::find_if(result.lasers, &LaserResult::is_determined);
  const std::string root =
      first == result.lasers.end() ? laser::optical_frame(camera) : link_of(camera, *first).parent;
  std::string text = fmt::format("<robot name=\"rig\">\n  <link name=\"{}\"/>\n", root);
  for (const LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) continue;
    const auto [parent, child, pose] = link_of(camera, laser);
    text += fmt::format(
        "  <link name=\"{0}\"/>\n"
        "  <joint name=\"{0}_joint\" type=\"fixed\">\n"
        "    <parent link=\"{1}\"/>\n"
        "    <child link=\"{0}\"/>\n"
        "    {2}\n"
        "  </joint>\n",
        child, parent, urdf_origin(pose));
  }
  return text + "</robot>\n";
}

}  // namespace rigscope
