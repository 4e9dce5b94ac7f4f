#include <iostream>

#include "cli/commands.hpp"
#include "cli/framework/terminal.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/fusion/files/fuse_files.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/stream.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/fusion/option_declarations.hpp"
#include "rigscope/fusion/report/fusion_report.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class Fuse : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.texts("--imu", files_.imu, "The IMU's recording, or its gyro's and accelerometer's")
        .input();
    flags.text("--optical", files_.optical, "Positions or poses of the tracked point").input();
    flags.text("-o,--output", output_, "The trajectory: CSV, or TUM if the name ends in .tum")
        .output();
    flags.text("--tum", tum_, "The trajectory in TUM format as well").output();
    flags
        .text("--mounting", files_.mounting,
              "Reuse an earlier --json result; only its clock may be found again")
        .input();
    flags.text("--imu-calibration", files_.imu_calibration, "From `rigscope calibrate imu`")
        .input();
    flags.text("--imu-noise", files_.imu_noise, "From `rigscope noise` on the IMU at rest").input();
    flags.text("--optical-noise", files_.optical_noise, "The same for the tracked point").input();
    flags.text("--reference", files_.reference, "Score the run against these poses").input();
    flags.text("--body", files_.body, "The marker or rigid body, if there are several")
        .shown_as("NAME");
    flags.toggle("--stream", stream_,
                 "Read samples on standard input and write poses; needs --mounting");
    declare(flags, options_);
    declare(flags, files_.imu_reading, "imu");
    declare(flags, files_.optical_reading, "optical");
    flags.example("rigscope fuse --imu imu.csv --optical optical.csv -o trajectory.csv");
    flags.example("rigscope fuse --imu imu.csv --optical optical.csv --json > fuse.json");
    flags.example("rigscope fuse --stream --mounting fuse.json < samples.txt");
  }

  Outcome run(Context& context) override {
    if (stream_) return stream(context);
    if (files_.imu.empty() || files_.optical.empty()) {
      throw InputError("give both --imu FILE and --optical FILE, or --stream");
    }
    fusion_ = fuse_files(files_, options_, context.progress);
    write(output_, lower_case(output_).ends_with(".tum"));
    write(tum_, true);
    return {fusion_to_json(fusion_), fusion_summary(fusion_),
            [this] { return fusion_report(fusion_, options_.filter); }};
  }

 private:
  void write(const std::string& path, bool tum) const {
    if (path.empty()) return;
    save_table(path, tum ? write_trajectory_tum : write_trajectory_csv, fusion_.run.points);
  }

  [[nodiscard]] Outcome stream(const Context& context) const {
    if (files_.mounting.empty()) {
      throw InputError(
          "--stream needs --mounting: save `rigscope fuse --json` of a recording first");
    }
    if (!files_.imu.empty() || !files_.optical.empty() || !files_.reference.empty() ||
        !files_.imu_noise.empty() || !files_.optical_noise.empty() || !output_.empty() ||
        !tum_.empty() || options_.smooth || options_.fix_rate_hz || options_.fit.free_scale ||
        context.wants_report || options_.kind != FilterKind::error_state) {
      throw InputError(
          "--stream runs the default filter from standard input to standard output, with the "
          "mounting's noise: leave out the other files, --smooth, --filter, --free-scale and "
          "--fix-rate");
    }
    std::optional<ImuCalibration> calibration;
    if (!files_.imu_calibration.empty()) calibration = read_imu_calibration(files_.imu_calibration);
    LiveFilter filter(reuse_mounting(read_mounting(files_.mounting), options_.fit).mounting,
                      options_.filter);
    std::ios::sync_with_stdio(false);
    const StreamCounts counts =
        stream_poses(std::cin, std::cout, filter, calibration,
                     [](const std::string& message) { print_message("warning", message); });
    if (counts.skipped_samples > 0) {
      print_message("warning", "IMU samples that were incomplete or out of order: " +
                                   format_count(counts.skipped_samples));
    }
    if (counts.dropped > 0) {
      print_message("warning", "fixes that were incomplete, wildly stamped or too late: " +
                                   format_count(counts.dropped));
    }
    if (counts.samples > 0 && counts.fixes == 0 && !options_.filter.holder) {
      throw UndeterminedError(
          "no fix fell within the IMU's time: check the clocks, or give --time-offset");
    }
    if (counts.diverged) {
      throw UndeterminedError(
          "the filter diverged: the fixes disagree with the IMU. The mounting may be of another "
          "rig or clock");
    }
    return {};
  }

  FuseFiles files_;
  FuseOptions options_;
  std::string output_;
  std::string tum_;
  bool stream_ = false;
  Fusion fusion_;
};

}  // namespace

std::unique_ptr<Command> make_fuse() { return std::make_unique<Fuse>(); }

}  // namespace rigscope::cli
