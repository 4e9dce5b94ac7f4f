#include <algorithm>

#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/report/calibration_report.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

class CalibrateCameras : public Command {
 public:
  void declare(Flags& flags) override {
    board_.declare(flags);
    flags
        .texts("--camera", cameras_,
               "A camera's images (a pattern or folder), video, or table of corners")
        .shown_as("NAME=PATTERN")
        .required();
    flags.text("-o,--output", output_, "Write the rig file").output();
    flags
        .text("--world", options_.world_frame,
              "Make the board in this frame the world (default: the first camera)")
        .shown_as("FRAME");
    flags.integer("--radial", options_.radial_terms, "Radial distortion terms to fit (default 3)",
                  0, 3);
    flags.toggle("--no-tangential", options_.tangential, "Hold p1 and p2 at 0", false);
    flags.toggle("--skew", options_.skew, "Fit the skew of the pixel axes");
    flags.toggle("--no-bow", options_.bow, "Do not fit the board's bend and twist", false);
    flags.toggle("--no-dents", options_.dents, "Do not fit each corner's own offset on the board",
                 false);
    flags.quantity("--reject", options_.reject_sigmas, Dimension::none,
                   "Reject corners beyond this many deviations; 0 keeps all (default 4)",
                   Sign::non_negative);
    flags
        .texts("--lenses", lenses_,
               "Keep these lenses (rig file, OpenCV or ROS YAML) and fit only the poses")
        .shown_as("[NAME=]FILE");
    flags.integer("--max-frames", search_.max_video_frames,
                  "Thin a video evenly to this many frames; 0 keeps all (default 150)");
    flags.text("--corners", corner_list_, "Take corners from an mrgingham or mrcal corners.vnl")
        .input();
    flags
        .custom(
            "--size", [this](const std::string& text) { size_ = parse_image_size(text); },
            "The image size, for imported corners")
        .shown_as("WIDTHxHEIGHT");
    flags.text("--save-corners", corner_folder_, "Write the corners, NAME.csv for each camera")
        .shown_as("FOLDER");
    declare_exports(flags, exports_);
    flags.example(
        "rigscope calibrate cameras --board 9x6 --square 25mm --camera left='left*.jpg' --camera "
        "right='right*.jpg' -o rig.json");
  }

  Outcome run(Context& context) override {
    if (!lenses_.empty()) options_.known_lenses = rig_input(lenses_, context).cameras;
    if (options_.reject_sigmas > 0 && options_.reject_sigmas < 2.5) {
      throw InputError("--reject below 2.5 would reject many good corners; 0 turns rejection off");
    }
    const BoardViews views = load_views(context);
    std::vector<ExportedFile> tables;
    for (std::size_t c = 0; c < views.cameras.size() && !corner_folder_.empty(); ++c) {
      tables.push_back({corner_folder_ + "/" + file_stem_for(views.cameras[c].name) + ".csv",
                        corner_table(views, c)});
    }
    write_files(tables, context);
    options_.progress = context.progress;
    calibration_ = calibrate_cameras(views, options_);
    write_exports(calibration_.rig, exports_, context, calibration_.warnings);
    Json result = calibration_to_json(calibration_);
    if (!output_.empty()) write_file(output_, json_text(result));
    return {std::move(result), calibration_summary(calibration_),
            [this] { return calibration_report(calibration_); }};
  }

 private:
  BoardViews load_views(Context& context) {
    const Board board = board_.board();
    if (!corner_list_.empty()) return read_corner_list(corner_list_, cameras_, board, size_);
    const std::vector<CameraSource> sources = camera_inputs(cameras_, context);
    if (are_corner_tables(sources)) return read_corner_tables(sources, board, size_);
    search_.needed_frame = options_.world_frame;
    search_.progress = context.progress;
    return find_board_views(sources, board, search_);
  }

  BoardFlags board_;
  std::vector<std::string> cameras_;
  std::vector<std::string> lenses_;
  std::string corner_list_;
  std::string corner_folder_;
  std::string output_;
  std::optional<ImageSize> size_;
  BoardSearchOptions search_;
  CalibrationOptions options_;
  RigExports exports_;
  Calibration calibration_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate_cameras() { return std::make_unique<CalibrateCameras>(); }

}  // namespace rigscope::cli
