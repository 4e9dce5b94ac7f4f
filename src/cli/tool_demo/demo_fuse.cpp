#include "cli/commands.hpp"
#include "rigscope/demo/fuse/report.hpp"

namespace rigscope::cli {
namespace {

class DemoFuse : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder for its files (default rigscope-demo/fuse)")
        .shown_as("FOLDER");
    flags.example("rigscope demo fuse -o demo --report demo.html");
  }

  Outcome run(Context& context) override {
    demo_ = run_tool_demo(folder_, context.seed, context.progress);
    Document summary = tool_demo_summary(demo_);
    summary.paragraph("imu.csv, track.csv, trajectory.csv and the truth are in " + folder_ + ".");
    return {tool_demo_to_json(demo_), summary, [this] { return tool_demo_report(demo_); }};
  }

 private:
  std::string folder_ = "rigscope-demo/fuse";
  ToolDemo demo_;
};

}  // namespace

std::unique_ptr<Command> make_demo_fuse() { return std::make_unique<DemoFuse>(); }

}  // namespace rigscope::cli
