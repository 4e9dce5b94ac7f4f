#include "rigscope/demo/lasers/demo.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/sequences.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/laser/advice/advise.hpp"
#include "rigscope/laser/files/result_json.hpp"
#include "rigscope/laser/files/simulated_views.hpp"
#include "rigscope/laser/files/view_sources.hpp"
#include "rigscope/laser/report/laser_report.hpp"
#include "rigscope/laser/simulate/arm.hpp"

namespace rigscope {
namespace {

std::string describe_move(const ArmMove& move, const LaserCalibration& result) {
  PoseAccuracy worst{0, 0};
  for (const LaserResult& laser : result.lasers) {
    worst = {std::max(worst.rotation, laser.accuracy.rotation),
             std::max(worst.translation, laser.accuracy.translation)};
  }
  const std::string state = result.failure().empty()
                                ? fmt::format("within {:.1f} mm and {:.2f}°",
                                              1e3 * worst.translation, worst.rotation / degree)
                                : "undetermined";
  return fmt::format("View {}, {}: {}.", move.number, describe_board_pose(move.camera_from_board),
                     state);
}

}  // namespace

LasersDemo run_lasers_demo(const std::string& folder, LaserOptions options) {
  return run_lasers_demo(folder, std::move(options), SimulatedLidar::none);
}

LasersDemo run_lasers_demo(const std::string& folder, LaserOptions options, SimulatedLidar lidar) {
  Random random(options.seed);
  const LaserScene scene = lidar_scene(lidar, random);
  options.board = scene.options.board;
  options.panel_size = scene.options.panel_size;
  options.workspace = options.workspace.value_or(*scene.options.workspace);
  LaserCalibrator online(scene.rig, options);
  std::vector<std::string> moves;
  constexpr int max_moves = 30;  // Ends the demo if the accuracy asked for is out of reach.
  follow_advice(scene, online, {.max_moves = max_moves}, random,
                [&](const ArmMove& move, const LaserCalibration& result) {
                  moves.push_back(describe_move(move, result));
                });
  write_simulated_views(folder, scene, online);

  LaserCalibrator calibrator(scene.rig, options);
  const std::vector<std::string> warnings =
      add_usable_views(read_views_file(folder + "/views.jsonl", calibrator), calibrator);
  LaserCalibration result = calibrator.solve();
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  const std::vector<Pose> truth = values_of(scene.lasers, &SimulatedLaser::camera_from_laser);

  Document story(fmt::format("{}, calibrated by following the advice",
                             lidar == SimulatedLidar::none ? "Two lasers" : "A lidar"));
  story.paragraph("A simulated arm holds the board at random once, then roughly where it is told.");
  story.list(moves);
  story.table(truth_table(result, truth));
  LasersDemo demo{laser_result_to_json(calibrator, result), story, story, result.failure()};
  demo.summary.append(laser_summary(calibrator, result));
  demo.report.append(laser_report(calibrator, result));
  write_file(folder + "/lasers.json", json_text(demo.result));
  write_file(folder + "/report.html", demo.report.html(result.warnings));
  return demo;
}

}  // namespace rigscope
