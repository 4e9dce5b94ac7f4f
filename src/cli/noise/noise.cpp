#include <algorithm>
#include <map>

#include "cli/commands.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/noise/files/exports.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/report/noise_report.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class NoiseCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("FILE", path_, "A recording of something still, or - for standard input")
        .input()
        .required();
    declare(flags, reading_);
    declare(flags, options_);
    flags
        .text("-o,--output", output_,
              "Save the result as JSON, for compare and fuse; a .csv name gets the curves")
        .output();
    flags.text("--curves", curves_, "Save the curves as CSV").output();
    flags.text("--coefficients", coefficients_, "Save the models as CSV").output();
    flags
        .text("--kalibr", imu_paths_[ImuFormat::kalibr],
              "Save an IMU's figures as Kalibr's imu.yaml")
        .output();
    flags
        .text("--vins", imu_paths_[ImuFormat::vins],
              "The same in the keys of VINS-Mono and VINS-Fusion")
        .output();
    flags.text("--orb-slam3", imu_paths_[ImuFormat::orb_slam3], "The same in ORB-SLAM3's keys")
        .output();
    flags
        .text("--openvins", imu_paths_[ImuFormat::openvins],
              "The same as OpenVINS's kalibr_imu_chain.yaml")
        .output();
    flags.text("--rostopic", imu_.topic,
               "The topic to name in them (default: the bag's, or /imu0)");
    flags.quantity("--inflate", imu_.inflate, Dimension::none,
                   "Multiply the figures in those files by this");
    flags.example("rigscope noise static.c3d --distance M1,M2 --report noise.html");
    flags.example("rigscope noise imu.csv --from 10min --kalibr imu.yaml");
  }

  Outcome run(Context& context) override {
    const bool wants_imu =
        std::ranges::any_of(imu_paths_, [](const auto& entry) { return !entry.second.empty(); });
    if (!options_.fit && (wants_imu || !coefficients_.empty())) {
      throw InputError(
          "--kalibr, the other IMU files and --coefficients need the model that --no-fit leaves "
          "out");
    }
    if (imu_.inflate != 1 && !wants_imu)
      throw InputError(
          "--inflate applies to --kalibr, --vins, --orb-slam3 and --openvins; give one");
    options_.seed = context.seed;
    options_.progress = context.progress;
    if (wants_imu) reading_.wanted_role = Role::gyro;
    result_ = analyse_noise(read_recording(path_, reading_), options_);

    for (const auto& [format, path] : imu_paths_) {
      if (!path.empty()) write_imu_file(format, path);
    }
    if (!curves_.empty()) write_file(curves_, curves_csv(result_));
    if (!coefficients_.empty()) write_file(coefficients_, coefficients_csv(result_));
    Outcome outcome{noise_json(result_), noise_summary(result_),
                    [this] { return noise_report(result_); }};
    if (!output_.empty()) {
      write_file(output_, lower_case(output_).ends_with(".csv") ? curves_csv(result_)
                                                                : json_text(outcome.result));
    }
    return outcome;
  }

 private:
  void write_imu_file(ImuFormat format, const std::string& path) {
    imu_.format = format;
    const KalibrFile file = imu_file(result_, imu_);
    write_file(path, file.yaml);
    for (const std::string& warning : file.warnings) {
      if (std::ranges::count(result_.warnings, warning) == 0) result_.warnings.push_back(warning);
    }
  }

  std::string path_;
  std::string output_;
  std::string curves_;
  std::string coefficients_;
  std::map<ImuFormat, std::string> imu_paths_;
  ImuFileOptions imu_;
  ReadOptions reading_;
  NoiseOptions options_;
  NoiseResult result_;
};

}  // namespace

std::unique_ptr<Command> make_noise() { return std::make_unique<NoiseCommand>(); }

}  // namespace rigscope::cli
