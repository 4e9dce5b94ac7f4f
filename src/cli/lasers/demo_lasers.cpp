#include "cli/commands.hpp"
#include "rigscope/demo/lasers/demo.hpp"
#include "rigscope/laser/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class DemoLasers final : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder for its files (default rigscope-demo/lasers)")
        .shown_as("FOLDER");
    declare(flags, lidar_);
    declare_advice(flags, options_);
    flags.example("rigscope demo lasers --planner paper");
  }

  Outcome run(Context& context) override {
    options_.seed = context.seed;
    const LasersDemo demo = run_lasers_demo(folder_, options_, lidar_);
    Outcome outcome{demo.result, demo.summary, [page = demo.report] { return page; }, demo.failure};
    outcome.summary.paragraph("The views, the result and report.html are in " + folder_ + ".");
    return outcome;
  }

 private:
  std::string folder_ = "rigscope-demo/lasers";
  SimulatedLidar lidar_ = SimulatedLidar::none;
  LaserOptions options_;
};

}  // namespace

std::unique_ptr<Command> make_demo_lasers() { return std::make_unique<DemoLasers>(); }

}  // namespace rigscope::cli
