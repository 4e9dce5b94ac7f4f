#include <fmt/core.h>

#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/session.hpp"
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
  void declare(Flags& flags) override {
    flags.choice("--layout", layout_.layout,
                 {{"semicircle", CameraLayout::semicircle},
                  {"line", CameraLayout::line},
                  {"ring", CameraLayout::ring}},
                 "How the cameras stand (default semicircle)");
    flags.integer("--cameras", layout_.cameras, "How many (default 4)", 1, max_cameras);
    flags.quantity("--radius", layout_.radius_m, Dimension::length,
                   "Their distance from the middle of the table (default 0.6)");
    flags.quantity("--height", layout_.height_m, Dimension::length,
                   "Their height above it (default 0.7)", Sign::any);
    flags
        .custom(
            "--size",
            [this](const std::string& text) {
              const ImageSize size = parse_image_size(text);
              std::tie(layout_.width, layout_.height) = std::tie(size.width, size.height);
            },
            "Of the images (default 320x240)")
        .shown_as("WIDTHxHEIGHT");
    flags.quantity("--fov", layout_.field_of_view, Dimension::angle,
                   "Across the image, such as 60deg (default: the thesis's lenses, 45deg)");
    flags.texts("--rig", rig_files_, "Use this rig instead of a layout").shown_as("FILE");
    flags
        .quantities("--workspace", workspace_, Dimension::length,
                    "Two corners of a box, z up (default -0.2,-0.2,0,0.2,0.2,0.2)", 6)
        .shown_as("X0,Y0,Z0,X1,Y1,Z1");
    flags.quantity("--noise", map_options_.noise_px, Dimension::none,
                   "A marker's noise for the map, in pixels (default 0.1)");
    flags.integer("--cells", map_options_.cells, "The map's cells along x and y (default 31)", 1,
                  200);
    flags.text("-o,--output", folder_, "Also render a board and markers into this folder")
        .shown_as("FOLDER");
    board_.declare(flags);
    flags.integer("--views", session_.views_per_pair,
                  "Of the board, for each two neighbours (default 15)", 0, 1000);
    flags.choice(
        "--scene", session_.scene,
        {{"tip", MarkerScene::tip}, {"tool", MarkerScene::tool}, {"pivot", MarkerScene::pivot}},
        "One marker (default), a tool with four, or that tool swinging about its tip");
    flags.quantity("--duration", session_.duration_s, Dimension::time,
                   "Of the marker scene (default 6s)", Sign::non_negative);
    flags.quantity("--rate", session_.rate_hz, Dimension::frequency,
                   "Frames a second (default 20)");
    flags.quantity("--marker", marker_diameter_m_, Dimension::length,
                   "The markers' diameter (default 10mm)");
    flags.quantity("--image-noise", session_.render.noise, Dimension::none,
                   "In grey levels (default 3)", Sign::non_negative);
    flags.toggle("--hazards", session_.hazards,
                 "Add a lamp, an occlusion, and a time when the markers are away");
    flags.example(
        "rigscope simulate cameras --layout ring --cameras 6 --fov 60deg --report layout.html");
    flags.example("rigscope simulate cameras -o sim");
  }

  Outcome run(Context& context) override {
    if (!workspace_.empty()) {
      map_options_.workspace = {Vector3(workspace_.data()), Vector3(workspace_.data() + 3)};
      layout_.target = (map_options_.workspace.low + map_options_.workspace.high) / 2;
    }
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
    session_.board = board_.board();
    session_.render.marker_radius_m = marker_diameter_m_ / 2;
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
  BoardFlags board_{"8x7", 0.035};
  std::vector<std::string> rig_files_;
  std::vector<double> workspace_;
  double marker_diameter_m_ = 0.01;
  std::string folder_;
  Rig rig_;
  ErrorMap map_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_cameras() { return std::make_unique<SimulateCameras>(); }

}  // namespace rigscope::cli
