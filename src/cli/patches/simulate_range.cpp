#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/patch/files/scene_files.hpp"

namespace rigscope::cli {
namespace {

class SimulateRange : public Command {
 public:
  void declare(Flags& flags) override {
    constexpr Sign or_zero = Sign::non_negative;
    flags.text("-o,--output", folder_, "The folder to write").shown_as("FOLDER").required();
    flags.integer("--frames", scene_.frames, "How many frames (default 30)", 2, 999'999);
    flags.integer("--width", scene_.width, "In pixels (default 176)", 32, 8192);
    flags.integer("--height", scene_.height, "In pixels (default 144)", 32, 8192);
    flags.quantity("--focal-length", focal_length_, Dimension::none,
                   "In pixels (default: 200 per 176 of width)");
    flags.quantity("--distance", scene_.distance, Dimension::length,
                   "To the surface at first (default 2.15m)");
    flags
        .quantities("--move", move_, Dimension::length,
                    "From the first frame to the last (default 0.12,-0.05,-0.15)", 3)
        .shown_as("X,Y,Z");
    flags
        .quantities("--turn", turn_, Dimension::angle,
                    "The same for rotation, as a Rodrigues vector (default none)", 3)
        .shown_as("X,Y,Z");
    flags.quantity("--texture", scene_.texture, Dimension::none,
                   "The intensity pattern's deviation in counts (default 4000)", or_zero);
    flags.quantity("--relief", scene_.relief, Dimension::length,
                   "The height's deviation (default 20mm)", or_zero);
    flags.quantity("--intensity-noise", scene_.intensity_noise, Dimension::none,
                   "In counts (default 1000)", or_zero);
    flags.quantity("--range-noise", scene_.range_noise, Dimension::none, "In counts (default 100)",
                   or_zero);
    flags.quantity("--range-scale", scene_.range_scale, Dimension::length,
                   "Per count (default 0.1mm)");
    flags.toggle("--along-ray", scene_.along_ray, "Record range along the ray instead of z-depth");
    flags.quantity("--gain", scene_.last_gain, Dimension::none,
                   "The last frame's brightness over the first's (default 1)");
    flags.quantity("--holes", scene_.holes, Dimension::none,
                   "The share of range pixels that read 0 (default 0)", or_zero);
    flags.quantity("--occluder", scene_.occluder, Dimension::none,
                   "The width in pixels of a bar that passes in front (default 0)", or_zero);
    flags.example("rigscope simulate range --turn 0,20deg,0 --holes 0.05 -o scene");
  }

  Outcome run(Context& context) override {
    scene_.seed = context.seed;
    scene_.focal_length =
        focal_length_.value_or(scene_.focal_length * scene_.width / patch::SurfaceScene().width);
    if (!move_.empty()) scene_.translation = Vector3(move_.data());
    if (!turn_.empty()) scene_.rotation = Vector3(turn_.data());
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
  std::optional<double> focal_length_;
  std::vector<double> move_;
  std::vector<double> turn_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_range() { return std::make_unique<SimulateRange>(); }

}  // namespace rigscope::cli
