#include <fmt/core.h>

#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/session.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

std::string camera_flags(const std::vector<CameraSource>& sources) {
  std::string flags;
  for (const auto& [name, files] : sources) {
    flags +=
        " --camera " + quote_shell(name + "=" + files.front().substr(0, files.front().rfind('/')));
  }
  return flags;
}

class SimulateCameras : public Command {
 public:
  void declare_flags(Flags& flags) override {
    declare(flags, layout_);
    flags.texts("--rig", rig_files_, "Use this rig instead of a layout").shown_as("FILE");
    declare(flags, map_options_);
    flags.named("--workspace").then([this] {
      layout_.target = (map_options_.workspace.low + map_options_.workspace.high) / 2;
    });
    flags.text("-o,--output", folder_, "Also render a board and markers into this folder")
        .shown_as("FOLDER");
    declare(flags, session_);
    flags.example(
        "rigscope simulate cameras --layout ring --cameras 6 --fov 60deg --report layout.html");
    flags.example("rigscope simulate cameras -o sim");
  }

  Outcome run(Context& context) override {
    rig_ = rig_files_.empty() ? make_rig(layout_) : rig_input(rig_files_, context);
    map_ = map_error(rig_, map_options_);
    Outcome outcome{error_map_to_json(rig_, map_), error_map_summary(rig_, map_),
                    [this] { return error_map_report(rig_, map_); }};
    if (!folder_.empty()) render(context, outcome.summary);
    return outcome;
  }

 private:
  void render(Context& context, Document& summary) {
    session_.workspace = map_options_.workspace;
    session_.render.seed = context.seed;
    session_.progress = context.progress;
    make_folder(folder_);
    context.add_output(folder_ + "/true-rig.json");
    const Session session = write_session(rig_, session_, folder_);
    summary.paragraph("Wrote the images and the truth. To use them:");
    const auto file = [&](const char* name) { return quote_shell(folder_ + "/" + name); };
    const bool has_board = !session.board_images.empty();
    if (has_board) {
      summary.code(fmt::format("rigscope calibrate cameras {} --world 0{} -o {}",
                               board_flags(session_.board), camera_flags(session.board_images),
                               file("rig.json")));
    }
    if (session.marker_images.empty()) return;
    summary.code(
        fmt::format("rigscope track markers --rig {} --rate {:g}{}{} -o {}",
                    file(has_board ? "rig.json" : "true-rig.json"), session_.rate_hz,
                    camera_flags(session.marker_images),
                    session_.scene == MarkerScene::tip ? "" : " --tool " + file("tool.json"),
                    file("track.csv")));
  }

  LayoutOptions layout_;
  ErrorMapOptions map_options_;
  SessionOptions session_;
  std::vector<std::string> rig_files_;
  std::string folder_;
  Rig rig_;
  ErrorMap map_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_cameras() { return std::make_unique<SimulateCameras>(); }

}  // namespace rigscope::cli
