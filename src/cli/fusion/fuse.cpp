#include <iostream>

#include "cli/commands.hpp"
#include "cli/framework/terminal.hpp"
#include "cli/recording/read_flags.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/fusion/files/fuse_files.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/stream.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/fusion/report/fusion_report.hpp"

namespace rigscope::cli {
namespace {

Holder parse_holder(const std::string& text) {
  const std::vector<std::string> cells = split(text, ',');
  if (cells.size() != 3 && cells.size() != 7) throw InputError("give X,Y,Z or X,Y,Z,QW,QX,QY,QZ");
  std::vector<double> v;
  for (const std::string& cell : cells) {
    v.push_back(parse_quantity(cell, v.size() < 3 ? Dimension::length : Dimension::none));
  }
  Holder holder{Vector3(v.data())};
  if (v.size() == 3) return holder;
  const Quaternion orientation(v[3], v[4], v[5], v[6]);
  if (std::abs(orientation.norm() - 1) > 0.01)
    throw InputError("the quaternion's length must be 1");
  holder.orientation = orientation.normalized();
  return holder;
}

class Fuse : public Command {
 public:
  void declare(Flags& flags) override {
    flags.texts("--imu", files_.imu, "The IMU's recording, or its gyro's and accelerometer's")
        .input();
    flags.text("--optical", files_.optical, "Positions or poses of the tracked point").input();
    flags.text("-o,--output", output_, "The trajectory: CSV, or TUM if the name ends in .tum")
        .output();
    flags.text("--tum", tum_, "The trajectory in TUM format as well").output();
    flags.toggle("--smooth", options_.smooth, "Add a backward pass, which uses later fixes too");
    flags
        .quantities("--tip", tip_, Dimension::length,
                    "Follow this point, in the body's axes from the tracked one", 3)
        .shown_as("X,Y,Z");
    std::vector<std::pair<std::string, FilterKind>> kinds;
    using enum FilterKind;
    for (const FilterKind kind : {error_state, continuous, switching, incremental}) {
      kinds.emplace_back(filter_name(kind), kind);
    }
    flags.choice("--filter", options_.kind, kinds, "The default filter, or one of Parnian's");
    flags.text("--mounting", files_.mounting, "Reuse an earlier --json result; strictly causal")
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
    declare_tuning(flags);
    declare_read_flags(flags, files_.imu_reading, "imu");
    declare_read_flags(flags, files_.optical_reading, "optical");
    flags.example("rigscope fuse --imu imu.csv --optical optical.csv -o trajectory.csv");
    flags.example("rigscope fuse --imu imu.csv --optical optical.csv --json > fuse.json");
    flags.example("rigscope fuse --stream --mounting fuse.json < samples.txt");
  }

  Outcome run(Context& context) override {
    if (!tip_.empty()) options_.filter.tip = Vector3(tip_.data());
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
  void declare_tuning(Flags& flags) {
    FilterOptions& filter = options_.filter;
    flags.quantity("--tolerance", filter.position_tolerance, Dimension::length,
                   "The predicted error at which `valid` turns 0 (default 1mm)");
    flags.quantity("--angle-tolerance", filter.angle_tolerance, Dimension::angle,
                   "The same for the orientation (default 1deg)");
    flags
        .custom(
            "--holder", [&filter](const std::string& text) { filter.holder = parse_holder(text); },
            "The pose in which the tool starts, and may return to rest")
        .shown_as("X,Y,Z[,QW,QX,QY,QZ]");
    flags.quantity("--time-offset", options_.fit.time_offset, Dimension::time,
                   "IMU time less optical time, if known (default: found)", Sign::any);
    flags.quantity("--fix-rate", options_.fix_rate_hz, Dimension::frequency,
                   "Use only this many fixes a second (default: all)");
    flags.quantity("--tremor-filter", filter.tremor_cutoff_hz, Dimension::frequency,
                   "Low-pass the IMU, as Parnian does at 2Hz (default: no)");
    flags.quantity("--bias-filter", filter.bias_cutoff_hz, Dimension::frequency,
                   "High-pass the IMU, as Parnian does at 0.5Hz (default: no)");
  }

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
        !tum_.empty() || options_.smooth || options_.fix_rate_hz || context.wants_report ||
        options_.kind != FilterKind::error_state) {
      throw InputError(
          "--stream runs the default filter from standard input to standard output, with the "
          "mounting's noise: leave out the other files, --smooth, --filter and --fix-rate");
    }
    std::optional<ImuCalibration> calibration;
    if (!files_.imu_calibration.empty()) calibration = read_imu_calibration(files_.imu_calibration);
    LiveFilter filter(reuse_mounting(read_mounting(files_.mounting), options_.fit).mounting,
                      options_.filter);
    std::ios::sync_with_stdio(false);
    const StreamCounts counts = stream_poses(std::cin, std::cout, filter, calibration);
    if (counts.skipped_samples > 0) {
      print_message("warning", "IMU samples that were incomplete or out of order: " +
                                   format_count(counts.skipped_samples));
    }
    if (counts.dropped > 0) {
      print_message("warning",
                    "fixes that were incomplete or came too late: " + format_count(counts.dropped));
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
  std::vector<double> tip_;
  bool stream_ = false;
  Fusion fusion_;
};

}  // namespace

std::unique_ptr<Command> make_fuse() { return std::make_unique<Fuse>(); }

}  // namespace rigscope::cli
