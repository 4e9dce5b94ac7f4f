#include "cli/commands.hpp"
#include "rigscope/demo/patches/demo.hpp"
#include "rigscope/demo/patches/report.hpp"

namespace rigscope::cli {
namespace {

class DemoPatches : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder for its files (default rigscope-demo/patches)")
        .shown_as("FOLDER");
    flags.example("rigscope demo patches -o demo --report demo.html");
  }

  Outcome run(Context& context) override {
    demo_ = patch::run_patches_demo(folder_, context.seed, context.progress);
    Document summary = patch::truth_summary(demo_.scene, demo_.result, demo_.score);
    summary.paragraph("The frames, truth.csv, tracks.csv and tracks.c3d are in " + folder_ + ".");
    return {patch::demo_to_json(demo_), summary,
            [this] { return patch::demo_report(demo_.scene, demo_.result, demo_.score); }};
  }

 private:
  std::string folder_ = "rigscope-demo/patches";
  patch::PatchesDemo demo_;
};

}  // namespace

std::unique_ptr<Command> make_demo_patches() { return std::make_unique<DemoPatches>(); }

}  // namespace rigscope::cli
