#include "rigscope/laser/frames.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/simulate/scene.hpp"

namespace rigscope::laser {
namespace {

/// As tf2 knows it, without a leading slash, and safe in XML and in a shell.
std::string message_frame(const std::string& given) {
  std::string name = given.substr(given.starts_with('/') ? 1 : 0);
  const auto is_odd = [](unsigned char c) {
    return std::isalnum(c) == 0 && c != '/' && c != '-' && c != '.';
  };
  std::ranges::replace_if(name, is_odd, '_');
  return name;
}

/// The frames that a calibrator knows of.
struct FrameTree {
  std::string camera;
  std::string parent;                            ///< As asked for.
  std::map<std::string, std::string> lasers;     ///< By their names.
  std::map<std::string, std::string> parent_of;  ///< In the robot as it was recorded.
  std::map<std::string, Pose> from_camera;       ///< For those that are fixed to the camera.
  bool is_guessed = false;

  explicit FrameTree(const LaserCalibrator& calibrator) {
    const std::vector<Camera>& cameras = calibrator.cameras();
    auto frames = values_of(cameras, [](const Camera& c) { return optical_frame(c.name); });
    for (const View& view : calibrator.views()) {
      for (const BoardImage& image : view.images) {
        if (!image.frame.empty()) frames[image.camera] = message_frame(image.frame);
      }
      for (const auto& [name, scan] : view.scans) {
        if (!scan.frame.empty()) lasers[name] = message_frame(scan.frame);
        lasers.try_emplace(name, frame_name(name));
      }
    }
    camera = frames[calibrator.camera_named("")];
    from_camera[camera] = {};
    for (std::size_t i = 0; i < cameras.size(); ++i)
      from_camera.try_emplace(frames[i], cameras[i].camera_from_world);
    follow(calibrator.links());

    const LaserOptions& options = calibrator.options();
    parent = options.parent.empty()            ? camera
             : lasers.contains(options.parent) ? lasers[options.parent]
                                               : message_frame(options.parent);
    if (options.parent_from_camera) from_camera[parent] = *options.parent_from_camera;
    // By REP 103 and the drivers' custom, NAME_link has x forward where NAME_..._optical_frame has
    // z.
    const std::string stem = parent.substr(0, parent.rfind('_'));
    if (parent == stem + "_link" && (stem == "camera" || camera.starts_with(stem + "_"))) {
      is_guessed = from_camera.try_emplace(parent, Pose{level_laser_rotation().transpose()}).second;
    }
  }

  [[nodiscard]] bool is_laser(const std::string& frame) const {
    return std::ranges::any_of(lasers, [&](const auto& laser) { return laser.second == frame; });
  }
  [[nodiscard]] bool places_parent() const {
    return is_laser(parent) || from_camera.contains(parent);
  }

  [[nodiscard]] std::vector<std::string> ancestors(const std::string& frame) const {
    std::vector<std::string> line{frame};
    while (parent_of.contains(line.back()) && line.size() <= parent_of.size())
      line.push_back(parent_of.at(line.back()));
    return line;
  }

  /// The frame to hang from a laser: the camera's highest, short of those that the laser hangs
  /// from.
  [[nodiscard]] std::string camera_mount() const {
    std::string mount = camera;
    for (const std::string& frame : ancestors(camera)) {
      if (!from_camera.contains(frame) || std::ranges::count(ancestors(parent), frame) > 0) break;
      mount = frame;
    }
    return mount;
  }

  [[nodiscard]] std::string complaint() const {
    return fmt::format(
        "--parent {} is not a laser, nor fixed to the camera, as {} are. Record /tf_static, or "
        "give "
        "--parent-pose",
        parent, list_some(values_of(from_camera, [](const auto& entry) { return entry.first; })));
  }

 private:
  /// Spreads from the camera along the links, but not along a laser's, which is being measured.
  void follow(const std::vector<FrameLink>& links) {
    for (std::size_t known = 0; known < from_camera.size();) {
      known = from_camera.size();
      for (const FrameLink& link : links) {
        const std::string above = message_frame(link.parent), below = message_frame(link.child);
        parent_of[below] = above;
        if (is_laser(above) || is_laser(below)) continue;
        if (from_camera.contains(below)) {
          from_camera.try_emplace(above, link.parent_from_child * from_camera[below]);
        } else if (from_camera.contains(above)) {
          from_camera[below] = link.parent_from_child.inverse() * from_camera[above];
        }
      }
    }
  }
};

}  // namespace

std::string frame_name(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return name;
}

std::string optical_frame(const std::string& camera) {
  return frame_name(camera) + (camera.ends_with("_optical_frame") ? "" : "_optical_frame");
}

void check_parent(const LaserCalibrator& calibrator) {
  if (const FrameTree tree(calibrator); !tree.places_parent()) throw InputError(tree.complaint());
}

void link_frames(const LaserCalibrator& calibrator, LaserCalibration& result) {
  if (result.transforms.empty()) return;
  FrameTree tree(calibrator);
  for (const LaserResult& laser : result.lasers) {
    if (laser.is_determined() && tree.lasers[laser.name] == tree.parent)
      tree.from_camera[tree.parent] = laser.best_fit->pose.inverse();
  }
  if (!tree.from_camera.contains(tree.parent)) {
    const std::string why =
        tree.places_parent() ? tree.parent + " is undetermined" : tree.complaint();
    result.warnings.push_back("The exports hang from " + tree.camera + ": " + why + ".");
    tree.parent = tree.camera;
  } else if (tree.is_guessed) {
    result.warnings.push_back(tree.parent +
                              " is taken to be at the camera's optical centre, with x forward and "
                              "z up. If it is not, record /tf_static or give --parent-pose.");
  }
  const Pose parent_from_camera = tree.from_camera[tree.parent];
  for (LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) continue;
    laser.link = {tree.parent, tree.lasers[laser.name], parent_from_camera * laser.best_fit->pose};
    if (laser.link->child == tree.parent) {
      const std::string mount = tree.camera_mount();
      laser.link = {tree.parent, mount, parent_from_camera * tree.from_camera[mount].inverse()};
    }
    if (const auto old = tree.parent_of.find(laser.link->child); old != tree.parent_of.end()) {
      result.warnings.push_back(
          fmt::format("{} hangs from {} in the bag. A frame has one parent, so the export must "
                      "replace that joint.",
                      old->first, old->second));
    }
  }
}

}  // namespace rigscope::laser
