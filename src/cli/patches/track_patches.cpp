#include "rigscope/patch/files/track_patches.hpp"

#include "cli/commands.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/patch/files/result_json.hpp"
#include "rigscope/patch/option_declarations.hpp"
#include "rigscope/patch/report/patch_report.hpp"

namespace rigscope::cli {
namespace {

using namespace patch;

class TrackPatches : public Command {
 public:
  void declare_flags(Flags& flags) override {
    declare_files(flags);
    declare(flags, job_);
    flags.example(
        "rigscope track patches --intensity 'ir/*.png' --range 'depth/*.png' --range-scale 1mm -o "
        "tracks.csv");
    flags.example(
        "rigscope track patches --tum fr1_rpy --intrinsics 517.3,516.5,318.6,255.3 -o tracks.csv "
        "--c3d tracks.c3d");
    flags.example("rigscope track patches --bag realsense.bag --grid 20 --replenish -o tracks.csv");
  }

  Outcome run(Context& context) override {
    choose_input(context);
    if (lower_case(output_).ends_with(".c3d")) {
      if (!job_.c3d_path.empty()) throw InputError("-o and --c3d both name a C3D file");
      job_.c3d_path = output_;
    } else {
      job_.csv_path = output_;
    }
    job_.sketch = context.wants_report;
    result_ = track_patches(job_, context.progress);
    Outcome outcome{result_to_json(result_), patch_summary(result_),
                    [this] { return patch_report(result_); }};
    if (output_.empty() && job_.c3d_path.empty())
      outcome.summary.paragraph("Add -o tracks.csv to keep the tracks.");
    outcome.failure = failure_of(result_);
    return outcome;
  }

 private:
  void declare_files(Flags& flags) {
    flags
        .text("--intensity", intensity_,
              "Grey or colour frames: a pattern, folder, video, TUM list or BAG:TOPIC")
        .shown_as("PATTERN");
    flags.text("--range", range_, "Range frames, registered to them; 0 and NaN are holes")
        .shown_as("PATTERN");
    flags.text("--tum", tum_, "A TUM RGB-D folder, instead of both").shown_as("FOLDER");
    flags.text("--bag", bag_, "A bag with intensity, range and CameraInfo, instead of both")
        .shown_as("FILE");
    flags.text("--rig", rig_, "The camera's calibration, for 3D positions").input();
    flags.text("--camera", camera_, "Which of the rig's cameras").shown_as("NAME");
    flags
        .text("--points", job_.points_path,
              "A table of x,y in the first frame (default: picked automatically)")
        .input();
    flags.text("--mask", job_.mask_path, "An image that is bright where points may be picked")
        .input();
    flags.choice<PerChannel<bool>>(
        "--channels", channels_,
        {{"both", {true, true}}, {"intensity", {true, false}}, {"range", {false, true}}},
        "Which to use (default: all that are given)");
    flags.text("-o,--output", output_, "The tracks, as CSV or, by its extension, C3D").output();
    flags.text("--c3d", job_.c3d_path, "The 3D tracks as C3D too").output();
  }

  void choose_input(Context& context) {
    if (!tum_.empty() && !(intensity_.empty() && range_.empty()))
      throw InputError("--tum replaces --intensity and --range");
    if (!bag_.empty() && !(intensity_.empty() && range_.empty() && tum_.empty()))
      throw InputError("--bag replaces --intensity, --range and --tum");
    if (!rig_.empty() && job_.camera) throw InputError("give --rig or --intrinsics, not both");
    if (!camera_.empty() && rig_.empty())
      throw InputError("--camera names a camera of --rig, which is missing");
    job_.video = !bag_.empty()  ? list_bag(bag_)
                 : tum_.empty() ? list_video(intensity_, range_)
                                : list_tum_folder(tum_);
    for (const auto* paths : {&job_.video.files[intensity_channel],
                              &job_.video.files[range_channel], &job_.video.lists}) {
      for (const std::string& path : *paths) context.add_input(path);
    }
    for (const patch::Channel c : both_channels) {
      if (!channels_[c]) job_.video.files[c].clear();
    }
    if (job_.video.files[0].empty() && job_.video.files[1].empty())
      throw InputError("--channels names a channel that was not given");
    if (!rig_.empty()) job_.camera = read_camera(rig_, camera_, job_.video.warnings);
  }

  std::string intensity_;
  std::string range_;
  std::string tum_;
  std::string bag_;
  std::string rig_;
  std::string camera_;
  std::string output_;
  PerChannel<bool> channels_{true, true};
  PatchJob job_;
  PatchResult result_;
};

}  // namespace

std::unique_ptr<Command> make_track_patches() { return std::make_unique<TrackPatches>(); }

}  // namespace rigscope::cli
