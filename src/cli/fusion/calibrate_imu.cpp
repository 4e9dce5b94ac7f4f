#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/inertial/option_declarations.hpp"
#include "rigscope/inertial/report/calibration_report.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class CalibrateImu : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.texts("FILE", patterns_, "Recordings; the gyro and the accelerometer may be in two files")
        .required();
    flags.text("-o,--output", output_, "The calibration; with --apply, the corrected recording")
        .output();
    declare(flags, options_);
    flags.text("--apply", calibration_, "Correct the recording with this calibration instead")
        .input();
    declare(flags, reading_);
    flags.example("rigscope calibrate imu positions.csv ramp.csv -o imu.json");
    flags.example("rigscope calibrate imu raw.csv --apply imu.json -o corrected.csv");
  }

  Outcome run(Context& context) override {
    std::vector<std::string> paths;
    for (const std::string& pattern : patterns_) {
      for (std::string& path : context.expand(pattern)) paths.push_back(std::move(path));
    }
    std::vector<std::string> warnings;
    for (ImuRecording& recording : read_imu_files(paths, reading_, warnings, false)) {
      sessions_.push_back(std::move(recording.session));
    }
    if (!calibration_.empty()) return apply(warnings);

    result_ = calibrate_imu(sessions_, options_);
    result_.warnings.insert(result_.warnings.begin(), warnings.begin(), warnings.end());
    Json json = imu_calibration_to_json(result_);
    if (!output_.empty()) write_file(output_, json_text(json));
    return {std::move(json), imu_calibration_summary(result_),
            [this] { return imu_calibration_report(result_, sessions_); }};
  }

 private:
  Outcome apply(std::vector<std::string>& warnings) {
    if (output_.empty()) throw InputError("--apply needs -o FILE for the corrected recording");
    if (sessions_.size() != 1) throw InputError("--apply corrects one recording at a time");
    ImuSession& session = sessions_.front();
    session.log = read_imu_calibration(calibration_).apply(std::move(session.log), warnings);
    save_table(output_, write_imu_csv, session);
    Outcome outcome{result_header("rigscope.imu-applied", 1, warnings),
                    Document("Corrected recording")};
    outcome.result["samples"] = session.log.samples.size();
    outcome.summary.paragraph("Wrote " +
                              format_count(session.log.samples.size(), "corrected sample") +
                              " to " + output_ + ".");
    return outcome;
  }

  std::vector<std::string> patterns_;
  std::string output_;
  std::string calibration_;
  ReadOptions reading_;
  ImuCalibrationOptions options_;
  std::vector<ImuSession> sessions_;
  ImuCalibrationResult result_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate_imu() { return std::make_unique<CalibrateImu>(); }

}  // namespace rigscope::cli
