#include "rigscope/laser/files/simulated_views.hpp"

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/laser/files/view_json.hpp"
#include "rigscope/laser/frames.hpp"

namespace rigscope {
namespace {

std::string binary_pcd(const std::vector<Vector3>& points) {
  std::string bytes = fmt::format(
      "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {0}\nHEIGHT 1\n"
      "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
      points.size());
  for (const Vector3& point : points) {
    const Eigen::Vector3f single = point.cast<float>();
    bytes.append(reinterpret_cast<const char*>(single.data()), sizeof single);
  }
  return bytes;
}

}  // namespace

Json write_simulated_views(const std::string& folder, const LaserScene& scene,
                           const LaserCalibrator& calibrator) {
  make_folder(folder);
  write_file(folder + "/rig.json", json_text(rig_to_json(scene.rig)));
  std::string lines;
  for (std::size_t number = 1; View view : calibrator.views()) {
    Json files = Json::object();
    for (const auto& [laser, scan] : view.scans) {
      if (!scan.cloud) continue;
      const std::string name = fmt::format("{}-{}.pcd", laser::frame_name(laser), number);
      write_file(folder + "/" + name, binary_pcd(scan.points()));
      files[laser]["file"] = name;
    }
    std::erase_if(view.scans, [](const NamedScan& named) { return named.scan.cloud != nullptr; });
    Json line = view_to_json(view, calibrator);
    line["scans"].update(files);
    lines += json_line(line) + "\n";
    ++number;
  }
  write_file(folder + "/views.jsonl", lines);

  Json truth = rig_to_json(scene.rig);
  for (const SimulatedLaser& laser : scene.lasers) {
    truth["lasers"].push_back(
        {{"name", laser.name}, {"camera_from_laser", laser.camera_from_laser}});
  }
  write_file(folder + "/truth.json", json_text(truth));
  return truth;
}

}  // namespace rigscope
