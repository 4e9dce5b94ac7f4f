#include "rigscope/laser/files/simulated_views.hpp"

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/laser/files/view_json.hpp"

namespace rigscope {

Json write_simulated_views(const std::string& folder, const LaserScene& scene,
                           const LaserCalibrator& calibrator) {
  make_folder(folder);
  write_file(folder + "/rig.json", json_text(rig_to_json(scene.rig)));
  std::string lines;
  for (const View& view : calibrator.views())
    lines += json_line(view_to_json(view, calibrator)) + "\n";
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
