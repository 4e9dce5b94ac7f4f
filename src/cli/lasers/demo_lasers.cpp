#include <fmt/core.h>

#include <algorithm>

#include "cli/lasers/commands.hpp"
#include "cli/lasers/laser_flags.hpp"
#include "rigscope/files/lasers/result_json.hpp"
#include "rigscope/files/lasers/simulated_views.hpp"
#include "rigscope/files/lasers/view_sources.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/laser/advice/advise.hpp"
#include "rigscope/report/lasers/laser_report.hpp"
#include "rigscope/simulate/lasers/arm.hpp"

namespace rigscope::cli {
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

class DemoLasers final : public Command {
 public:
  void declare(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder for its files (default rigscope-demo/lasers)")
        .shown_as("FOLDER");
    declare_advice_flags(flags, options_);
    flags.example("rigscope demo lasers --planner paper");
  }

  Outcome run(Context& context) override {
    Random random(context.seed);
    const LaserScene scene = paper_laser_scene(random);
    options_.board = scene.options.board;
    options_.panel_size = scene.options.panel_size;
    options_.workspace = options_.workspace.value_or(*scene.options.workspace);
    options_.seed = context.seed;
    LaserCalibrator online(scene.rig, options_);
    std::vector<std::string> moves;
    follow_advice(scene, online, {.max_moves = 30}, random,
                  [&](const ArmMove& move, const LaserCalibration& result) {
                    moves.push_back(describe_move(move, result));
                  });
    write_simulated_views(folder_, scene, online);

    LaserCalibrator calibrator(scene.rig, options_);
    const std::vector<std::string> warnings =
        add_usable_views(read_views_file(folder_ + "/views.jsonl", calibrator), calibrator);
    LaserCalibration result = calibrator.solve();
    result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
    std::vector<Pose> truth;
    for (const SimulatedLaser& laser : scene.lasers) truth.push_back(laser.camera_from_laser);

    Document story("Two lasers, calibrated by following the advice");
    story.paragraph(
        "A simulated arm holds the board at random once, then roughly where it is told.");
    story.list(moves);
    story.table(truth_table(result, truth));
    Document page = story;
    page.append(laser_report(calibrator, result));
    Outcome outcome{laser_result_to_json(calibrator, result), story, [page] { return page; },
                    result.failure()};
    outcome.summary.append(laser_summary(calibrator, result));
    outcome.summary.paragraph("The views, the result and report.html are in " + folder_ + ".");
    write_file(folder_ + "/lasers.json", json_text(outcome.result));
    write_file(folder_ + "/report.html", page.html(result.warnings));
    return outcome;
  }

 private:
  std::string folder_ = "rigscope-demo/lasers";
  LaserOptions options_;
};

}  // namespace

std::unique_ptr<Command> make_demo_lasers() { return std::make_unique<DemoLasers>(); }

}  // namespace rigscope::cli
