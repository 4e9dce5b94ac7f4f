#include "cli/commands.hpp"
#include "rigscope/demo/cameras/report.hpp"

namespace rigscope::cli {
namespace {

class DemoCameras : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder for its files (default rigscope-demo/cameras)")
        .shown_as("FOLDER");
    flags.example("rigscope demo cameras -o demo --report demo.html");
  }

  Outcome run(Context& context) override {
    demo_ = run_cameras_demo(folder_, context.seed, context.progress);
    Document summary = demo_summary(demo_);
    summary.paragraph("The images, rig.json, track.csv and the truth are in " + folder_ + ".");
    return {demo_to_json(demo_), summary, [this] { return demo_report(demo_); }};
  }

 private:
  std::string folder_ = "rigscope-demo/cameras";
  CamerasDemo demo_;
};

}  // namespace

std::unique_ptr<Command> make_demo_cameras() { return std::make_unique<DemoCameras>(); }

}  // namespace rigscope::cli
