#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/patch/files/scene_files.hpp"
#include "rigscope/patch/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class SimulateRange : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "The folder to write").shown_as("FOLDER").required();
    declare(flags, scene_);
    flags.example("rigscope simulate range --turn 0,20deg,0 --holes 0.05 -o scene");
  }

  Outcome run(Context& context) override {
    scene_.seed = context.seed;
    const patch::SceneFiles files(folder_, scene_.frames);
    const auto points = patch::write_scene(patch::MovingSurface(scene_), files, context.progress);
    Document summary("Simulated range video");
    summary.paragraph(
        fmt::format("Wrote {} of {}x{}, and the true tracks of {} in {}. To track them:",
                    format_count(scene_.frames, "frame"), scene_.width, scene_.height,
                    format_count(points.size(), "point"), files.truth));
    summary.code(fmt::format(
        "rigscope track patches --intensity {} --range {} --range-scale {}{} --rig {} --points {} "
        "-o tracks.csv",
        quote_shell(files.intensity_folder), quote_shell(files.range_folder), scene_.range_scale,
        scene_.along_ray ? " --along-ray" : "", quote_shell(files.rig), quote_shell(files.points)));
    return {patch::scene_to_json(scene_, files), summary};
  }

 private:
  std::string folder_;
  patch::SurfaceScene scene_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_range() { return std::make_unique<SimulateRange>(); }

}  // namespace rigscope::cli
