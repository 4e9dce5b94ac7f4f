#include "rigscope/patch/files/track_patches.hpp"

#include "cli/commands.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/patch/files/result_json.hpp"
#include "rigscope/patch/report/patch_report.hpp"

namespace rigscope::cli {
namespace {

using namespace patch;

class TrackPatches : public Command {
 public:
  void declare(Flags& flags) override {
    declare_files(flags);
    declare_model(flags);
    flags.example(
        "rigscope track patches --intensity 'ir/*.png' --range 'depth/*.png' --range-scale 1mm -o "
        "tracks.csv");
    flags.example(
        "rigscope track patches --tum fr1_rpy --intrinsics 517.3,516.5,318.6,255.3 -o tracks.csv "
        "--c3d tracks.c3d");
  }

  Outcome run(Context& context) override {
    choose_input(context);
    job_.options.match = match_options();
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
              "Grey or colour frames: a pattern, folder, video or TUM list")
        .shown_as("PATTERN");
    flags.text("--range", range_, "Range frames, registered to them; 0 and NaN are holes")
        .shown_as("PATTERN");
    flags.text("--tum", tum_, "A TUM RGB-D folder, instead of both").shown_as("FOLDER");
    flags.quantity("--range-scale", job_.range_scale, Dimension::length,
                   "Metres per count of range");
    flags.toggle("--along-ray", job_.along_ray, "Range is the distance along the ray, not z-depth");
    flags.text("--rig", rig_, "The camera's calibration, for 3D positions").input();
    flags.text("--camera", camera_, "Which of the rig's cameras").shown_as("NAME");
    flags
        .quantities("--intrinsics", intrinsics_, Dimension::none,
                    "A pinhole camera, instead of --rig", 4)
        .shown_as("FX,FY,CX,CY");
    flags.quantity("--rate", job_.rate_hz, Dimension::frequency,
                   "Frames per second, if they have no time stamps");
    flags
        .text("--points", job_.points_path,
              "A table of x,y in the first frame (default: picked automatically)")
        .input();
    flags.integer("--max-points", job_.most_points, "How many to pick (default 200)", 1,
                  max_points);
    flags.text("-o,--output", output_, "The tracks, as CSV or, by its extension, C3D").output();
    flags.text("--c3d", job_.c3d_path, "The 3D tracks as C3D too").output();
  }

  void declare_model(Flags& flags) {
    flags.integer("--patch", given_.patch_size, "The patch's side in pixels, odd (default 21)",
                  min_patch_size, max_patch_size);
    flags.integer("--search", job_.options.search_radius,
                  "How far from its prediction a point may be, in pixels (default 64)", 1,
                  max_search_radius);
    flags.integer("--patience", job_.options.patience,
                  "For how many frames to look for a lost point (default 90)");
    flags.choice<PerChannel<bool>>(
        "--channels", channels_,
        {{"both", {true, true}}, {"intensity", {true, false}}, {"range", {false, true}}},
        "Which to use (default: all that are given)");
    flags.choice<bool>("--method", paper_, {{"default", false}, {"paper", true}},
                       "'paper' is Westfeld and Hempel's model with nothing added");
    flags.choice<std::optional<Geometry>>("--geometry", geometry_,
                                          {{"auto", Geometry::automatic},
                                           {"affine", Geometry::affine},
                                           {"perspective", Geometry::perspective}},
                                          "'auto' adds keystone where the range shows a tilt");
    flags.choice<std::optional<Tie>>(
        "--tie", tie_,
        {{"auto", Tie::automatic},
         {"always", Tie::always},
         {"paper", Tie::paper},
         {"free", Tie::free}},
        "The range offset's tie to the scale; 'auto' frees it where the data rejects it");
    flags.quantity("--intensity-noise", given_.intensity_noise, Dimension::none,
                   "Fixes the weight: a pixel's deviation in counts (default: estimated)");
    flags.quantity("--range-noise", given_.range_noise, Dimension::length,
                   "Fixes the weight: a pixel's deviation, such as 10mm (default: estimated)");
    flags.choice<Estimator>(
        "--covariance", given_.estimator,
        {{"vce", Estimator::vce}, {"hc", Estimator::hc}, {"hac", Estimator::hac}},
        "Which estimator gives the deviations (default vce)");
    flags.toggle("--compare-covariances", given_.compare_estimators,
                 "Add all three estimators' traces and the F test between them");
    flags.toggle("--no-robust", given_.robust,
                 "Do not down-weight outliers, flying pixels or other surfaces", false);
    flags.toggle("--no-renew", job_.options.renew, "Keep the first frame's templates to the end",
                 false);
  }

  void choose_input(Context& context) {
    if (!tum_.empty() && !(intensity_.empty() && range_.empty()))
      throw InputError("--tum replaces --intensity and --range");
    if (!rig_.empty() && !intrinsics_.empty())
      throw InputError("give --rig or --intrinsics, not both");
    if (!camera_.empty() && rig_.empty())
      throw InputError("--camera names a camera of --rig, which is missing");
    job_.video = tum_.empty() ? list_video(intensity_, range_) : list_tum_folder(tum_);
    for (const auto* paths : {&job_.video.files[intensity_channel],
                              &job_.video.files[range_channel], &job_.video.lists}) {
      for (const std::string& path : *paths) context.add_input(path);
    }
    for (const patch::Channel c : both_channels) {
      if (!channels_[c]) job_.video.files[c].clear();
    }
    if (job_.video.files[0].empty() && job_.video.files[1].empty())
      throw InputError("--channels names a channel that was not given");
    if (!rig_.empty()) job_.camera = read_camera(rig_, camera_);
    if (!intrinsics_.empty()) {
      job_.camera = Camera{"--intrinsics",
                           {0, 0, intrinsics_[0], intrinsics_[1], intrinsics_[2], intrinsics_[3]},
                           {}};
    }
  }

  [[nodiscard]] MatchOptions match_options() const {
    MatchOptions options = paper_ ? paper_model(given_) : given_;
    options.geometry = geometry_.value_or(options.geometry);
    options.tie = tie_.value_or(options.tie);
    options.compare_estimators = options.compare_estimators || paper_;
    return options;
  }

  std::string intensity_;
  std::string range_;
  std::string tum_;
  std::string rig_;
  std::string camera_;
  std::vector<double> intrinsics_;
  std::string output_;
  PerChannel<bool> channels_{true, true};
  bool paper_ = false;
  MatchOptions given_;
  std::optional<Geometry> geometry_;
  std::optional<Tie> tie_;
  PatchJob job_;
  PatchResult result_;
};

}  // namespace

std::unique_ptr<Command> make_track_patches() { return std::make_unique<TrackPatches>(); }

}  // namespace rigscope::cli
