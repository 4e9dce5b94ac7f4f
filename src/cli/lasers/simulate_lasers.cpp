#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/laser/files/simulated_views.hpp"
#include "rigscope/laser/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class SimulateLasers final : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder for rig.json, views.jsonl and truth.json")
        .shown_as("FOLDER")
        .required();
    flags.integer("--views", views_, "How many random board poses", 1, max_laser_views);
    flags.toggle("--upright", upright_,
                 "Never lean the board, which leaves the height undetermined");
    declare(flags, lidar_);
    declare(flags, noise_);
    flags.example("rigscope simulate lasers --views 12 -o scene");
  }

  Outcome run(Context& context) override {
    Random random(context.seed);
    LaserScene scene = lidar_scene(lidar_, random);
    scene.noise = noise_;
    LaserCalibrator calibrator(scene.rig, scene.options);
    for (int view = 0; view < views_; ++view) {
      const Pose pose = random_usable_pose(scene, random, upright_);
      calibrator.add_view(*observe_board(scene, pose, random));
    }
    Outcome outcome{write_simulated_views(folder_, scene, calibrator)};
    outcome.summary.paragraph(fmt::format(
        "Wrote {} of {}. To calibrate them:", format_count(calibrator.views().size(), "view"),
        lidar_ == SimulatedLidar::none ? "two lasers" : "a lidar"));
    outcome.summary.code(fmt::format(
        "rigscope calibrate lasers --rig {} --board 9x9 --square 150mm --board-size 1.5,1.5 {}",
        quote_shell(folder_ + "/rig.json"), quote_shell(folder_ + "/views.jsonl")));
    return outcome;
  }

 private:
  std::string folder_;
  int views_ = 16;
  bool upright_ = false;
  SimulatedLidar lidar_ = SimulatedLidar::none;
  LaserSceneNoise noise_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_lasers() { return std::make_unique<SimulateLasers>(); }

}  // namespace rigscope::cli
