#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/report/calibration_report.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

class CalibrateCameras : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags
        .texts("--camera", cameras_,
               "A camera's images (a pattern or folder), video, BAG:TOPIC, or table of corners")
        .shown_as("NAME=PATTERN")
        .required();
    flags.text("-o,--output", output_, "Write the rig file").output();
    declare(flags, request_);
    flags
        .texts("--lenses", lenses_,
               "Keep these lenses (any file that `rig` reads, or BAG:TOPIC) and fit only the poses")
        .shown_as("[NAME=]FILE");
    flags.text("--corners", corner_list_, "Take corners from an mrgingham or mrcal corners.vnl")
        .input();
    flags.text("--save-corners", corner_folder_, "Write the corners, NAME.csv for each camera")
        .shown_as("FOLDER");
    declare(flags, exports_);
    flags.example(
        "rigscope calibrate cameras --board 9x6 --square 25mm --camera left='left*.jpg' --camera "
        "right='right*.jpg' -o rig.json");
    flags.example(
        "rigscope calibrate cameras --aprilgrid 6x6 --square 88mm --camera run.bag:/cam0/image_raw "
        "--kalibr camchain.yaml");
  }

  Outcome run(Context& context) override {
    const Rig known = lenses_.empty() ? Rig() : rig_input(lenses_, context);
    request_.calibration.known_lenses = known.cameras;
    request_.calibration.progress = request_.search.progress = context.progress;
    bool is_saved = false;  // Videos that are out of step are searched again.
    const auto save_corners = [&](const BoardViews& views) {
      std::vector<ExportedFile> tables;
      for (std::size_t c = 0; c < views.cameras.size() && !corner_folder_.empty(); ++c) {
        tables.push_back({corner_folder_ + "/" + file_stem_for(views.cameras[c].name) + ".csv",
                          corner_table(views, c)});
      }
      write_exported(tables, [&](const std::string& path) {
        if (!is_saved) context.add_output(path);
      });
      is_saved = true;
    };
    if (corner_list_.empty()) {
      calibration_ = calibrate_sources(request_, camera_inputs(cameras_, context), save_corners);
    } else {
      const BoardViews views =
          read_corner_list(corner_list_, cameras_, request_.board, request_.size);
      save_corners(views);
      calibration_ = calibrate_cameras(views, request_.calibration);
    }
    add_lens_warnings(known, calibration_);
    write_files(export_rig(calibration_.rig, exports_, calibration_.warnings), context);
    Json result = calibration_to_json(calibration_);
    if (!output_.empty()) write_file(output_, json_text(result));
    return {std::move(result), calibration_summary(calibration_),
            [this] { return calibration_report(calibration_); }};
  }

 private:
  CalibrationRequest request_;
  std::vector<std::string> cameras_;
  std::vector<std::string> lenses_;
  std::string corner_list_;
  std::string corner_folder_;
  std::string output_;
  RigExports exports_;
  Calibration calibration_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate_cameras() { return std::make_unique<CalibrateCameras>(); }

}  // namespace rigscope::cli
