#include "rigscope/laser/files/result_json.hpp"

#include <array>

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/laser/files/ros_export.hpp"

namespace rigscope {
namespace {

Json accuracy_json(const PoseAccuracy& accuracy) {
  return {{"rotation", accuracy.rotation}, {"translation", accuracy.translation}};
}

Json laser_json(const LaserResult& laser, const std::string& camera) {
  constexpr std::array statuses{"determined", "too_few_views", "unmatched",
                                "weak",       "ambiguous",     "not_converged"};
  Json json{{"name", laser.name},
            {"camera_from_laser", nullptr},
            {"status", statuses[static_cast<std::size_t>(laser.status)]},
            {"dimensions", laser.is_3d ? 3 : 2}};
  if (!laser.is_determined()) {
    json["finding"] = laser.finding;
    return json;
  }
  json["camera_from_laser"] = *laser.best_fit;
  json["accuracy"] = accuracy_json(laser.accuracy);
  json["rms"] = laser.rms;
  json["leave_one_out_rms"] = laser.left_out_rms;
  json["noise"] = {{"range_sd", laser.noise.range_sd},
                   {"pattern_sd", laser.noise.pattern_sd},
                   {"view_sd", laser.noise.view_sd}};
  json["range_offset"] = {{"value", laser.noise.range_offset},
                          {"sd", laser.noise.range_offset_sd},
                          {"corrected", laser.noise.corrects_offset}};
  for (const LaserViewFit& view : laser.views) {
    json["views"].push_back({{"view", view.view},
                             {"points", view.points.size()},
                             {"edge_points", view.edges},
                             {"rms", view.rms},
                             {"leave_one_out_rms", view.left_out_rms}});
  }
  json["rejected_views"] = laser.rejected_views;
  json["missed_views"] = laser.missed_views;
  json["ros"] = {{"static_transform_publisher", static_transform_arguments(camera, laser)},
                 {"urdf_origin",
                  urdf_origin(laser.link ? laser.link->parent_from_child : laser.best_fit->pose)}};
  if (laser.link)
    json["ros"].update({{"parent", laser.link->parent}, {"child", laser.link->child}});
  return json;
}

}  // namespace

Json laser_result_to_json(const LaserCalibrator& calibrator, const LaserCalibration& result,
                          const Json& rig_file) {
  Json json = rig_to_json(calibrator.rig(), result.warnings);
  if (rig_file.is_object()) {
    for (const auto& entry : rig_file.items()) {
      if (!json.contains(entry.key())) json[entry.key()] = entry.value();
    }
    for (std::size_t i = 0; i < json["cameras"].size(); ++i) {
      json["cameras"][i].update(rig_file["cameras"][i]);
    }
  }
  const std::string& camera = calibrator.rig().cameras[result.camera].name;
  json["laser_camera"] = camera;
  for (const char* key : {"lasers", "transforms", "laser_views"}) json[key] = Json::array();
  for (const LaserResult& laser : result.lasers)
    json["lasers"].push_back(laser_json(laser, camera));
  for (const SensorTransform& transform : result.transforms) {
    json["transforms"].push_back({{"to", transform.to},
                                  {"from", transform.from},
                                  {"kind", transform.to_camera ? "camera-laser" : "laser-laser"},
                                  {"pose", transform.estimate}});
  }
  for (std::size_t i = 0; i < result.camera_from_board.size(); ++i) {
    json["laser_views"].push_back(
        {{"name", calibrator.views()[i].name}, {"camera_from_board", result.camera_from_board[i]}});
  }
  json["next"] = nullptr;
  if (result.next) {
    json["next"] = {{"camera_from_board", result.next->camera_from_board},
                    {"advice", result.next->sentence},
                    {"crossing_chance", result.next->crossing_chance}};
  }
  json["done"] = result.done;
  return json;
}

}  // namespace rigscope
